"""A fresh variant of an utterance for every epoch."""

import functools

import numpy as np

from dwell.arrays import Array, floats
from dwell.features.mfcc import mel_edges
from dwell.features.running_mean import amplitudes, cosines
from dwell.features.streams import Stream

Random = np.random.Generator
# The logarithms of the furthest factors on the tempo, and on the frequency axis.
TEMPO = 0.15
WARP = 0.1
WARPS = 41  # Steps between those of the frequency axis.
# In natural logarithms of power, of which one is 4.3 dB.
EQUALISER = 0.7
NOISE_COLOUR = 1.5
NOISE_UNDER_SPEECH = (1.0, 7.5)
NOISY_SHARE = 0.2
MASKED_BANDS = 4
BAND_MASK_SECONDS = 2.0
MASKED_SHARE = 0.03
LONGEST_MASK = 9  # In frames: three of the network's steps.
# For speaker-adapted features, in their own standard deviations.
MIXING = 0.25
JITTER = 0.5
# For an encoder's frames.
HIDDEN_JITTER = 0.7
HIDDEN_MASKING = 2.0  # As a factor on MASKED_SHARE.
# Corpora are cut closely, and recordings are not. So some utterances get a long pause first, of noise or of silence.
LEAD_IN_SHARE = 0.25
LEAD_IN_FRAMES = (30, 250)
DIGITAL_SILENCE_SHARE = 0.25
LEAST_OPENING_PAUSE = 6  # Frames. Its first half is taken as noise.
# Some utterances follow other speech, at another level and in another voice, which the running mean has heard.
FOLLOWING_SHARE = 0.2
EARLIER_FRAMES = (20, 300)
EARLIER_LEVEL = (-5.0, 8.0)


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


def _places_at_another_tempo(frames: int, random: Random) -> Array:
    start = min(3 * random.random(), frames / 4)
    return np.arange(start, frames - 1, np.exp(random.uniform(-TEMPO, TEMPO)))


def at_another_tempo(frames: Array, random: Random) -> tuple[Array, Array]:
    """Also returns the old frame that is nearest to each new one."""
    places = _places_at_another_tempo(len(frames), random)
    before = places.astype(int)
    share_of_next = floats(places % 1)[:, None]
    earlier = frames[before]
    return earlier + share_of_next * (frames[before + 1] - earlier), np.rint(places).astype(int)


def with_lead_in(bands: Array, origins: Array, is_spoken: Array, random: Random) -> tuple[Array, Array]:
    """`origins` are as `at_another_tempo` gives them, and `is_spoken` is for the old frames."""
    opening_pause = int(is_spoken[origins].argmax())
    if opening_pause < LEAST_OPENING_PAUSE or random.random() > LEAD_IN_SHARE:
        return bands, origins
    lead_in = bands[random.integers(opening_pause // 2, size=random.integers(*LEAD_IN_FRAMES))]
    if random.random() < DIGITAL_SILENCE_SHARE:
        lead_in[:] = 0
    return np.vstack([lead_in, bands]), np.concatenate([origins[:1].repeat(len(lead_in)), origins])


def _mask_frames(frames: Array, strength: float, random: Random) -> None:
    masks = random.poisson(2 * strength * MASKED_SHARE * len(frames) / LONGEST_MASK)
    for first in random.integers(len(frames), size=masks):
        frames[first : first + random.integers(LONGEST_MASK) + 1] = 0


def _with_noise(bands: Array, random: Random) -> Array:
    """Noise of about the speech's own colour."""
    weights = amplitudes(bands)
    spectrum = weights @ bands / weights.sum() + _smooth_curve(bands.shape[1], NOISE_COLOUR, random)
    mean_noise = floats(spectrum - random.uniform(*NOISE_UNDER_SPEECH))
    noise = mean_noise + np.float32(0.6) * _some_noise(bands.shape, random)
    return np.asarray(np.log(np.exp(bands) + np.exp(noise)))


def _normalised(bands: Array, stream: Stream, random: Random) -> Array:
    if random.random() > FOLLOWING_SHARE:
        return stream.pipeline.normalise([bands])[0]
    earlier = bands[random.integers(len(bands)) :][: random.integers(*EARLIER_FRAMES)]
    change = _smooth_curve(bands.shape[1], EQUALISER, random) + np.float32(random.uniform(*EARLIER_LEVEL))
    return stream.pipeline.normalise([np.vstack([earlier + change, bands])])[0][len(earlier) :]


def vary_bands(bands: Array, stream: Stream, strength: float, random: Random) -> Array:
    """Another voice, room and microphone; then normalised as in recognition, and masked as in SpecAugment."""
    clock = stream.front_end.clock
    count = bands.shape[1]
    bands = bands @ _warps(clock.sample_rate, count)[random.integers(WARPS)]
    if random.random() < strength * NOISY_SHARE:
        bands = _with_noise(bands, random)
    frames = _normalised(bands + _smooth_curve(count, EQUALISER, random), stream, random)
    mask_frames = clock.frames_in(BAND_MASK_SECONDS)
    for first in np.arange(0, len(frames), mask_frames).repeat(2):
        width = random.integers(round(strength * MASKED_BANDS) + 1)
        lowest = random.integers(count - width + 1)
        frames[first : first + mask_frames, lowest : lowest + width] = 0
    _mask_frames(frames[:, :count], strength, random)
    return frames


def vary_adapted(features: Array, strength: float, random: Random) -> Array:
    """As if the speaker's transform had been estimated a little wrongly."""
    width = features.shape[1]
    spread = strength * MIXING
    mixing = np.eye(width, dtype=np.float32) + _some_noise((width, width), random) * np.float32(spread / width**0.5)
    varied = features @ mixing + floats(random.normal(0, spread, width))
    varied += np.float32(strength * JITTER) * _some_noise(features.shape, random)
    _mask_frames(varied, strength, random)
    return np.asarray(varied)


def vary_encoded(frames: Array, strength: float, random: Random) -> tuple[Array, Array]:
    """At another tempo, and masked. Also returns the old frame that each new one is."""
    origins = np.rint(_places_at_another_tempo(len(frames), random)).astype(int)
    varied = frames[origins]
    _mask_frames(varied, HIDDEN_MASKING * strength, random)
    return varied, origins


def jittered(rows: Array, strength: float, random: Random) -> Array:
    return np.asarray(rows + np.float32(strength * HIDDEN_JITTER) * _some_noise(rows.shape, random))
