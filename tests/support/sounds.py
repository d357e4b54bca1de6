"""Phones made of bands of noise, whose edges are known to the sample."""

import numpy as np

from dwell.lang.lexicon.entries import Lexicon, Pronunciation
from dwell.lang.lexicon.phones import PAUSE
from support.files import RATE

BANDS = {"a": (600, 1400), "i": (1800, 2600), "u": (200, 700), "s": (4500, 7500), "f": (2500, 4500), "m": (100, 400)}
VOWELS = frozenset("aiu")


def band_of_noise(random, hertz, length):
    frequencies = np.fft.rfftfreq(length, 1 / RATE)
    is_in_band = (frequencies > hertz[0]) & (frequencies < hertz[1])
    return np.fft.irfft(np.fft.rfft(random.normal(size=length)) * is_in_band, length)


def sound(random, names, lengths):
    parts = []
    for name, length in zip(names, lengths, strict=True):
        band = band_of_noise(random, BANDS.get(name, (0, 0)), length)
        parts.append(band * (9000 if name in VOWELS else 1200) + random.normal(0, 20, length))
    return np.concatenate(parts).astype(np.float32)


def random_word(random):
    return "".join(random.choice(list("sfm")) + random.choice(list("aiu")) for _ in range(2))


def lexicon_of(words):
    return Lexicon({word: [Pronunciation((tuple(word[:2]), tuple(word[2:])))] for word in words}, VOWELS)


def sentence(random, words):
    """Its samples, and the seconds at which each word starts and the last one ends."""
    names = [PAUSE, *"".join(words), PAUSE]
    lengths = [4000, *random.integers(1100, 1900, len(names) - 2), 4000]
    return sound(random, names, lengths), np.cumsum(lengths)[np.cumsum([0, *map(len, words)])] / RATE
