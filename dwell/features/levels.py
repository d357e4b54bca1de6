"""How loud each frame is, from its stored features."""

import functools

import numpy as np

from dwell.arrays import Array, floats
from dwell.features.mfcc import CEPSTRA, MEL_BINS, PREEMPHASIS, FeatureOptions, liftered_dct, mel_edges

DECIBELS = 4.3429  # In a natural logarithm of power.
LEAST_GAIN = 0.01  # Of the pre-emphasis that is undone. Hum below 250 Hz then stays low.
LOUDEST = np.float32(60)


def mean_log_power(features: Array, options: FeatureOptions) -> Array:
    """Up to a factor. Every band counts alike, so weak frication shows."""
    return features[:, 0] if options.cepstra else np.asarray(features.mean(axis=1))


@functools.cache
def _without_preemphasis(rate: int, bands: int) -> Array:
    angles = 2 * np.pi * 700 * np.expm1(mel_edges(rate, bands)[1:-1]) / rate
    return floats(1 / (1 + PREEMPHASIS**2 - 2 * PREEMPHASIS * np.cos(angles) + LEAST_GAIN))


@functools.cache
def _inverse_dct() -> Array:
    return floats(np.linalg.pinv(liftered_dct()))


def energies(features: Array, options: FeatureOptions) -> Array:
    """In dB above digital silence, which is about 0."""
    if options.cepstra and options.use_energy:
        return np.asarray(features[:, 0] * DECIBELS)
    bands = features[:, :CEPSTRA] @ _inverse_dct() if options.cepstra else features
    weights = _without_preemphasis(options.sample_rate, MEL_BINS if options.cepstra else options.bands)
    return np.asarray(DECIBELS * np.log(np.exp(np.clip(bands, 0, LOUDEST)) @ (weights / weights.sum())))
