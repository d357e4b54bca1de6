"""Mel-frequency cepstral coefficients (MFCC), as Kaldi computes them."""

import functools
import math
import zlib
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import kernel
from dwell.features.clock import FrameClock

PREEMPHASIS = np.float32(0.97)
MEL_BINS = 23
CEPSTRA = 13
LOWEST_HZ = 20.0
LIFTER = 22.0
FLOOR = np.finfo(np.float32).eps
BLOCK_FRAMES = 256  # Keeps a block's spectra in the CPU's cache.


def povey_window(length: int) -> Array:
    return np.asarray((0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / (length - 1))) ** 0.85)


def mel_edges(rate: int, count: int) -> Array:
    """The centres of `count` filters and the two outer edges, as log(1 + Hz / 700)."""
    return np.linspace(math.log1p(LOWEST_HZ / 700), np.log1p(rate / 2 / 700), count + 2)


def mel_filters(rate: int, size: int, count: int) -> Array:
    """The bins of a Fourier transform of `size` points, by filters."""
    mels = np.log1p(np.arange(size // 2 + 1) * rate / size / 700)
    edges = mel_edges(rate, count)
    return np.asarray(np.maximum(0, 1 - np.abs(mels[:, None] - edges[1:-1]) / (edges[1] - edges[0])))


def liftered_dct() -> Array:
    order = np.arange(CEPSTRA)
    dct = np.sqrt(2 / MEL_BINS) * np.cos(np.pi / MEL_BINS * (np.arange(MEL_BINS)[:, None] + 0.5) * order)
    dct[:, 0] = np.sqrt(1 / MEL_BINS)
    return np.asarray(dct * (1 + LIFTER / 2 * np.sin(np.pi * order / LIFTER)))


@kernel
def _cut_frames(samples: Array, starts: Array, window: Array, frames: Array, energies: Array) -> None:
    length = len(window)
    for index in range(len(starts)):
        source = samples[starts[index] :]
        frame = frames[index]
        mean = np.float32(0)
        energy = np.float32(0)
        for i in range(length):
            mean += source[i]
        mean /= np.float32(length)
        for i in range(length):
            energy += (source[i] - mean) * (source[i] - mean)
        energies[index] = energy
        # The window's first point is zero, so the sample before the frame is never needed.
        for i in range(length - 1):
            frame[i + 1] = (source[i + 1] - mean - PREEMPHASIS * (source[i] - mean)) * window[i + 1]


class _CepstrumTables(NamedTuple):
    window: Array
    filters: Array  # Each row is doubled, to meet the squared real and imaginary parts.
    dct: Array  # The discrete cosine transform, liftered.


@functools.cache
def _tables(rate: int, length: int) -> _CepstrumTables:
    size = 1 << (length - 1).bit_length()
    return _CepstrumTables(
        window=floats(povey_window(length)),
        filters=floats(mel_filters(rate, size, MEL_BINS).repeat(2, axis=0)),
        dct=floats(liftered_dct()),
    )


def compute_mfcc(samples: Array, clock: FrameClock, dither: float = 1.0, use_energy: bool = False) -> Array:
    tables = _tables(clock.sample_rate, clock.frame_samples)
    starts = clock.frame_starts(len(samples))
    cepstra = np.empty((len(starts), CEPSTRA), np.float32)
    # Seeded by the audio, so an utterance gets the same noise under any name and in any shard.
    random = np.random.default_rng(zlib.crc32(samples.data)) if dither else None
    transform_size = len(tables.filters) - 2
    frames = np.zeros((min(BLOCK_FRAMES, len(starts)), transform_size), np.float32)
    for first in range(0, len(starts), BLOCK_FRAMES):
        block = starts[first : first + BLOCK_FRAMES]
        rows = slice(first, first + len(block))
        part = samples[block[0] : block[-1] + clock.frame_samples]
        if random:  # Uniform noise of the wanted variance costs a quarter of Gaussian noise.
            part = part + random.random(len(part), np.float32) * np.float32(dither * math.sqrt(12))
        energies = np.empty(len(block), np.float32)
        _cut_frames(part, block - block[0], tables.window, frames, energies)
        # Without a scale numpy's transform falls back to double precision.
        spectrum = np.fft.rfft(frames[: len(block)], norm="forward").view(np.float32)
        mel = np.square(spectrum, out=spectrum) @ tables.filters * np.float32(transform_size**2)
        cepstra[rows] = np.log(np.maximum(mel, FLOOR)) @ tables.dct
        if use_energy:
            cepstra[rows, 0] = np.log(np.maximum(energies, FLOOR))
    return cepstra
