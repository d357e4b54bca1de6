"""Generated sounds with no speech in them, from which a system learns what to pass over.

Beside the backgrounds of rough copies, there are some that move as speech does.
"""

import numpy as np

from dwell.arrays import Array, floats
from dwell.features.augmentation import noises
from dwell.features.augmentation.noises import LOOP_SECONDS, played, timbre
from dwell.features.augmentation.signals import Random, filtered, log_uniform, random_colour


def _wandering(length: int, rate: int, changes_a_second: float, random: Random) -> Array:
    points = 2 + int(length / rate * changes_a_second)
    return floats(np.interp(np.arange(length), np.linspace(0, length, points), random.normal(size=points)))


def _in_bursts(sound: Array, rate: int, random: Random) -> Array:
    gains = np.maximum(_wandering(len(sound), rate, log_uniform(2, 16, random), random), 0)
    return sound * (gains + np.float32(log_uniform(0.003, 0.3, random)))


def pulsing_noise(rate: int, random: Random) -> Array:
    """As of a machine, of steps or of water."""
    return floats(sum(_in_bursts(noises.hiss_or_rumble(rate, random), rate, random) for _ in range(2)))


def gliding_tone(rate: int, random: Random) -> Array:
    """As of a siren, an engine or a bird."""
    length = LOOP_SECONDS * rate
    pitch = log_uniform(60, 0.2 * rate, random)
    glide = _wandering(length, rate, log_uniform(0.5, 12, random), random) * np.float32(log_uniform(0.02, 0.25, random))
    tone = filtered(
        played(timbre(1.5 * pitch, rate, random), pitch * np.exp(glide), rate), rate, random_colour(8, random)
    )
    return _in_bursts(tone, rate, random) if random.random() < 0.5 else tone


def coloured_music(rate: int, random: Random) -> Array:
    """As instruments with resonances would play it."""
    return filtered(noises.music(rate, random), rate, random_colour(12, random))


_MAKERS = (noises.music, coloured_music, noises.clatter, noises.hiss_or_rumble, noises.hum, pulsing_noise, gliding_tone)


def other_sound(rate: int, random: Random) -> Array:
    """One or two at once, with a standard deviation of about 1."""
    sounds = (_MAKERS[number](rate, random) for number in random.integers(len(_MAKERS), size=random.integers(1, 3)))
    return floats(sum(sound * np.float32(log_uniform(0.2, 1, random) / (sound.std() + 1e-9)) for sound in sounds))
