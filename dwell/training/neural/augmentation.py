"""A fresh variant of an utterance for every epoch."""

import functools

import numpy as np

from dwell.arrays import Array, floats
from dwell.features.mfcc import mel_edges
from dwell.features.running_mean import RunningMean, cosines, loudness

Random = np.random.Generator
# The first two are the furthest factors' logarithms.
TEMPO = 0.15
WARP = 0.1
WARPS = 41
# In natural logarithms of power, of which one is 4.3 dB.
EQUALISER = 0.7
NOISE_COLOUR = 1.5
NOISE_UNDER_SPEECH = (1.0, 7.5)
NOISY_SHARE = 0.35
MASKED_BANDS = 4
MASK_FRAMES = 200
MASKED_SHARE = 0.03
LONGEST_MASK = 9
# For speaker-adapted features, in their own standard deviations.
MIXING = 0.25
JITTER = 0.5


@functools.cache
def _noise(width: int) -> Array:
    return np.random.default_rng(0).standard_normal((1 << 14, width), np.float32)


def _some_noise(shape: tuple[int, ...], random: Random) -> Array:
    """A stretch of stored noise, which costs a tenth of drawing it."""
    noise = _noise(shape[1])
    first = random.integers(len(noise))
    return noise.take(np.arange(first, first + shape[0]), axis=0, mode="wrap")


@functools.cache
def _warps(rate: int, bands: int) -> Array:
    """Matrices that move the spectrum along the frequency axis, as another length of vocal tract does."""
    centres = mel_edges(rate, bands)[1:-1]
    moved = np.log1p(np.expm1(centres) * np.exp(np.linspace(-WARP, WARP, WARPS))[:, None])
    sources = np.interp(moved, centres, np.arange(bands))
    return floats(np.maximum(0, 1 - np.abs(np.arange(bands)[:, None] - sources[:, None])))


def _smooth_curve(bands: int, spread: float, random: Random) -> Array:
    return floats(cosines(bands, 6) @ (random.normal(0, spread, 6) / np.arange(1, 7) ** 0.7))


def at_another_tempo(features: Array, states: Array, random: Random) -> tuple[Array, Array]:
    places = np.arange(
        min(3 * random.random(), len(features) / 4), len(features) - 1, np.exp(random.uniform(-TEMPO, TEMPO))
    )
    before = places.astype(int)
    share = floats(places % 1)[:, None]
    earlier = features[before]
    return earlier + share * (features[before + 1] - earlier), states[np.rint(places).astype(int)]


def _mask_frames(features: Array, strength: float, random: Random) -> None:
    for first in random.integers(
        len(features), size=random.poisson(2 * strength * MASKED_SHARE * len(features) / LONGEST_MASK)
    ):
        features[first : first + random.integers(LONGEST_MASK) + 1] = 0


def vary_bands(bands: Array, pipeline: RunningMean, rate: int, strength: float, random: Random) -> Array:
    """Another voice, room and microphone; then normalised as in recognition, and masked as in SpecAugment."""
    count = bands.shape[1]
    bands = bands @ _warps(rate, count)[random.integers(WARPS)]
    if random.random() < strength * NOISY_SHARE:
        weights = loudness(bands)
        spectrum = weights @ bands / weights.sum() + _smooth_curve(count, NOISE_COLOUR, random)
        noise = floats(spectrum - random.uniform(*NOISE_UNDER_SPEECH)) + np.float32(0.6) * _some_noise(
            bands.shape, random
        )
        bands = np.log(np.exp(bands) + np.exp(noise))
    features = pipeline.apply(bands + _smooth_curve(count, EQUALISER, random))
    for first in np.arange(0, len(features), MASK_FRAMES).repeat(2):
        width = random.integers(round(strength * MASKED_BANDS) + 1)
        lowest = random.integers(count - width + 1)
        features[first : first + MASK_FRAMES, lowest : lowest + width] = 0
    _mask_frames(features[:, :count], strength, random)
    return features


def vary_adapted(features: Array, strength: float, random: Random) -> Array:
    """As if the speaker's transform had been estimated a little wrongly."""
    width = features.shape[1]
    spread = strength * MIXING
    mixing = np.eye(width, dtype=np.float32) + _some_noise((width, width), random) * np.float32(spread / width**0.5)
    varied = features @ mixing + floats(random.normal(0, spread, width))
    varied += np.float32(strength * JITTER) * _some_noise(features.shape, random)
    _mask_frames(varied, strength, random)
    return np.asarray(varied)
