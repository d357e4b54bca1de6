"""Kaldi-compatible MFCC, and the settings of every front end."""

import dataclasses
import functools
import math
import zlib
from dataclasses import dataclass

import numpy as np

from dwell.arrays import Array, floats
from dwell.checks import check_settings
from dwell.compiled import kernel

PREEMPHASIS = np.float32(0.97)
MEL_BINS = 23
CEPSTRA = 13
LOWEST_HZ = 20.0
LIFTER = 22.0
FLOOR = np.finfo(np.float32).eps
BLOCK_FRAMES = 256  # Keeps a block's spectra in the CPU's cache.


@dataclass(frozen=True)
class FeatureOptions:
    sample_rate: int = 16000
    frame_length_ms: float = 25.0
    frame_shift_ms: float = 10.0
    use_energy: bool = False
    dither: float = 1.0
    pitch: bool = False
    cepstra: bool = True
    bands: int = 0  # Log-mel bands, after any cepstra and pitch.

    def __post_init__(self) -> None:
        ranges = {"sample_rate": (4000, 768_000), "frame_length_ms": (4, 1000), "frame_shift_ms": (0.25, 1000)}
        check_settings(self, ranges | {"bands": (0 if self.cepstra else 8, 256)})

    @property
    def frame_samples(self) -> int:
        return int(self.sample_rate * self.frame_length_ms / 1000)

    @property
    def shift_seconds(self) -> float:
        return self.frame_shift_ms / 1000

    def at_frame_shift(self, seconds: float) -> "FeatureOptions":
        """For stored features whose data directory states their shift. 0 changes nothing."""
        if not seconds or math.isclose(seconds, self.shift_seconds):
            return self
        shift = round(1000 * seconds, 6)
        return dataclasses.replace(self, frame_shift_ms=shift, frame_length_ms=max(self.frame_length_ms, shift))

    def boundary_seconds(self, frame: float) -> float:
        """When the change from `frame - 1` to `frame` happens: midway between their centres."""
        return (frame * self.frame_shift_ms + (self.frame_length_ms - self.frame_shift_ms) / 2) / 1000

    def duration(self, frames: int) -> float:
        return round(self.boundary_seconds(frames) + self.boundary_seconds(0), 4)

    def boundary_frames(self, seconds: Array) -> Array:
        return np.rint((seconds - self.boundary_seconds(0)) / self.shift_seconds).astype(np.int64)

    def frame_starts(self, samples: int) -> Array:
        """Each start is rounded by itself, so a fractional shift does not drift."""
        shift = self.sample_rate * self.frame_shift_ms / 1000
        count = max(0, math.floor((samples - self.frame_samples) / shift) + 1)
        return (np.arange(count) * shift).astype(np.int64)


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


@functools.cache
def _tables(rate: int, length: int) -> tuple[Array, Array, Array]:
    """The Povey window, the mel filters, and the liftered DCT."""
    window = povey_window(length)
    size = 1 << (length - 1).bit_length()
    filters = mel_filters(rate, size, MEL_BINS)
    # Each filter row is doubled, to meet the squared real and imaginary parts.
    return (
        floats(window),
        floats(filters.repeat(2, axis=0)),
        floats(liftered_dct()),
    )


@kernel
def _cut_frames(samples: Array, starts: Array, window: Array, frames: Array, energies: Array) -> None:
    length = len(window)
    for index in range(len(starts)):
        source = samples[starts[index] :]
        frame = frames[index]
        mean = energy = np.float32(0)
        for i in range(length):
            mean += source[i]
        mean /= np.float32(length)
        for i in range(length):
            energy += (source[i] - mean) * (source[i] - mean)
        energies[index] = energy
        # The window's first point is zero, so the sample before the frame is never needed.
        for i in range(length - 1):
            frame[i + 1] = (source[i + 1] - mean - PREEMPHASIS * (source[i] - mean)) * window[i + 1]


def compute_mfcc(samples: Array, options: FeatureOptions) -> Array:
    window, filters, dct = _tables(options.sample_rate, options.frame_samples)
    starts = options.frame_starts(len(samples))
    cepstra = np.empty((len(starts), CEPSTRA), np.float32)
    # Seeded by the audio, so an utterance gets the same noise under any name and in any shard.
    random = np.random.default_rng(zlib.crc32(samples.data)) if options.dither else None
    frames = np.zeros((min(BLOCK_FRAMES, len(starts)), len(filters) - 2), np.float32)
    for first in range(0, len(starts), BLOCK_FRAMES):
        block = starts[first : first + BLOCK_FRAMES]
        part = samples[block[0] : block[-1] + len(window)]
        if random:  # Uniform noise of the wanted variance costs a quarter of Gaussian noise.
            part = part + random.random(len(part), np.float32) * np.float32(options.dither * math.sqrt(12))
        energies = np.empty(len(block), np.float32)
        _cut_frames(part, block - block[0], window, frames, energies)
        # Without a scale numpy's transform falls back to double precision.
        spectrum = np.fft.rfft(frames[: len(block)], norm="forward").view(np.float32)
        mel = np.square(spectrum, out=spectrum) @ filters * np.float32(frames.shape[1] ** 2)
        cepstra[first : first + len(block)] = np.log(np.maximum(mel, FLOOR)) @ dct
        if options.use_energy:
            cepstra[first : first + len(block), 0] = np.log(np.maximum(energies, FLOOR))
    return cepstra
