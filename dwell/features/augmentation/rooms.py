"""The impulse responses of rooms. In each one the direct sound comes at the first sample."""

import numpy as np

from dwell.arrays import Array, floats
from dwell.features.augmentation.signals import Random, amplitude_of, filtered, log_uniform, white_noise

DECAY_SECONDS = (0.15, 1.1)  # For the echoes to fall by 60 dB.
DIRECT_OVER_ECHOES = (-6.0, 12.0)  # In dB: from across a hall, to near the mouth.
TREBLE_DECAY_SHARE = (0.4, 1.0)  # Walls and air take the treble sooner.
FIRST_ECHO_SECONDS = (0.002, 0.02)
SPARSE_SECONDS = (0.01, 0.08)  # After this long, single reflections have thickened to noise.
LONGEST_SECONDS = 1.5


def generated_room(rate: int, random: Random) -> Array:
    decay = log_uniform(*DECAY_SECONDS, random)
    times = np.arange(int(decay * rate), dtype=np.float32) / rate
    density = np.minimum((times / random.uniform(*SPARSE_SECONDS)) ** 2 + 0.01, 1)
    reflections = white_noise(len(times), random) * (random.random(len(times)) < density) / np.sqrt(density)
    crossover = log_uniform(800, 4000, random)
    bass = filtered(reflections, rate, lambda hertz: 1 / (1 + (hertz / crossover) ** 2))
    treble_decay = decay * random.uniform(*TREBLE_DECAY_SHARE)
    echoes = bass * 1000 ** (-times / decay) + (reflections - bass) * 1000 ** (-times / treble_decay)
    echoes[times < random.uniform(*FIRST_ECHO_SECONDS)] = 0
    response = echoes / np.linalg.norm(echoes)
    response[0] = amplitude_of(random.uniform(*DIRECT_OVER_ECHOES))
    return floats(response)


def measured_room(recording: Array, rate: int) -> Array:
    """A response that the user gave, without the time that the sound took to reach the microphone."""
    magnitudes = np.abs(recording)
    arrival = int(np.argmax(magnitudes >= magnitudes.max() / 2))
    return recording[arrival : arrival + int(LONGEST_SECONDS * rate)]


def in_room(samples: Array, response: Array) -> Array:
    from scipy import fft

    size = fft.next_fast_len(len(samples) + len(response), real=True)
    spectrum = fft.rfft(samples, size) * fft.rfft(response / np.linalg.norm(response), size)
    return floats(fft.irfft(spectrum, size)[: len(samples)])
