"""What the makers of rooms, noises and channels share."""

from collections.abc import Callable

import numpy as np

from dwell.arrays import Array, floats

Random = np.random.Generator
LOUDNESS_BLOCK = 256  # Samples.
FILTER_PADDING = 512  # Samples, so that a filter's ringing does not wrap around.


def log_uniform(low: float, high: float, random: Random) -> float:
    return float(low * (high / low) ** random.random())


def amplitude_of(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def loudness(samples: Array) -> float:
    """The root mean square of the louder half of the blocks, which pauses hardly change."""
    blocks = np.resize(samples, (max(len(samples) // LOUDNESS_BLOCK, 1), LOUDNESS_BLOCK))
    powers = np.sort(blocks.var(axis=1))
    return float(np.sqrt(powers[len(powers) // 2 :].mean())) + 1e-9


def white_noise(length: int, random: Random) -> Array:
    return random.standard_normal(length, np.float32)


def filtered(samples: Array, rate: int, gains: Callable[[Array], Array]) -> Array:
    """With no delay. `gains` takes frequencies in hertz."""
    from scipy import fft

    size = fft.next_fast_len(len(samples) + FILTER_PADDING, real=True)
    spectrum = fft.rfft(samples, size) * floats(gains(floats(fft.rfftfreq(size, 1 / rate))))
    return floats(fft.irfft(spectrum, size)[: len(samples)])


def random_colour(decibels: float, random: Random) -> Callable[[Array], Array]:
    """Gains that wander smoothly over the frequencies, with this standard deviation."""
    corners = np.geomspace(50, 8000, 9) * random.uniform(0.7, 1.3)
    gains = 10 ** (random.normal(0, decibels, len(corners)) / 20)
    return lambda hertz: np.interp(hertz, corners, gains)


def looped(sound: Array, length: int, random: Random) -> Array:
    """From anywhere in the sound."""
    start = int(random.integers(len(sound)))
    first_part = sound[start : start + length]
    return np.concatenate([first_part, np.resize(sound, length - len(first_part))])
