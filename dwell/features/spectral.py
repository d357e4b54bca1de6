"""The two front ends that need no training: cepstra, and log-mel bands."""

import functools
from dataclasses import dataclass

import numpy as np

from dwell.arrays import Array, floats
from dwell.checks import check_settings
from dwell.features.filterbank import compute_filterbank
from dwell.features.front_end import FrontEnd
from dwell.features.mfcc import CEPSTRA, PREEMPHASIS, compute_mfcc, liftered_dct, mel_edges
from dwell.features.pitch import PITCH_COLUMNS, pitch_features, track_pitch

DECIBELS = 4.3429  # In one natural logarithm of power.
LEAST_GAIN = 0.01  # Of the pre-emphasis that is undone. Hum below 250 Hz then stays low.
LOUDEST_BAND = np.float32(60)


@functools.cache
def without_preemphasis(rate: int, bands: int) -> Array:
    """The factor on each band's power that undoes the pre-emphasis."""
    angles = 2 * np.pi * 700 * np.expm1(mel_edges(rate, bands)[1:-1]) / rate
    return floats(1 / (1 + PREEMPHASIS**2 - 2 * PREEMPHASIS * np.cos(angles) + LEAST_GAIN))


@functools.cache
def _band_shares(rate: int, bands: int) -> Array:
    weights = without_preemphasis(rate, bands)
    return np.asarray(weights / weights.sum())


@functools.cache
def _cepstra_to_bands() -> Array:
    return floats(np.linalg.pinv(liftered_dct()))


def _decibels(bands: Array, rate: int) -> Array:
    powers = bands.clip(np.float32(0), LOUDEST_BAND)
    return np.asarray(DECIBELS * np.log(np.exp(powers, out=powers) @ _band_shares(rate, bands.shape[1])))


@dataclass(frozen=True)
class Cepstra(FrontEnd):
    """MFCC, and pitch if the language has tones. A user's stored features count as these, whatever their width."""

    name = "cepstra"
    use_energy: bool = False
    dither: float = 1.0
    pitch: bool = False

    def __post_init__(self) -> None:
        check_settings(self, {})

    @property
    def width(self) -> int:
        return CEPSTRA + (PITCH_COLUMNS if self.pitch else 0)

    def compute(self, samples: Array) -> Array:
        cepstra = compute_mfcc(samples, self.clock, dither=self.dither, use_energy=self.use_energy)
        if not self.pitch:
            return cepstra
        track = track_pitch(samples, self.clock)
        return np.hstack([cepstra, pitch_features(track, self.clock.shift_seconds)])

    def decibels(self, frames: Array) -> Array:
        if frames.shape[1] < CEPSTRA:  # Another tool's features, too few to tell energy from.
            return np.zeros(len(frames))
        if self.use_energy:
            return np.asarray(frames[:, 0] * DECIBELS)
        return _decibels(frames[:, :CEPSTRA] @ _cepstra_to_bands(), self.clock.sample_rate)

    def loudness(self, frames: Array) -> Array:
        """Every band counts alike in the first cepstrum, so weak frication shows."""
        return frames[:, 0]


@dataclass(frozen=True)
class Filterbank(FrontEnd):
    name = "bands"
    count: int = 48

    def __post_init__(self) -> None:
        check_settings(self, {"count": (1, 256)})

    @property
    def width(self) -> int:
        return self.count

    def compute(self, samples: Array) -> Array:
        return compute_filterbank(samples, self.clock, self.count)

    def decibels(self, frames: Array) -> Array:
        return _decibels(frames, self.clock.sample_rate)

    def loudness(self, frames: Array) -> Array:
        return np.asarray(frames.mean(axis=1))
