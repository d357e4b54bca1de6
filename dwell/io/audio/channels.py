"""Which of a recording's channels hold speech of their own.

Two microphones on one voice differ by a filter, a delay and some echo. So each channel's bands are measured against
their own peaks, and a channel has speech of its own where it is loud while the others have been quiet for a moment.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array

FRAME_SECONDS = 0.032
BAND_EDGES_HZ = (100, 300, 500, 800, 1200, 1700, 2400, 3400)
FAINTEST_DECIBELS = 45.0  # A channel further below the loudest one holds only leaks.
ABOVE_NOISE_DECIBELS = 18.0
BELOW_PEAK_DECIBELS = 20.0
LEAD_DECIBELS = 11.0
# Another channel's sound may come this much earlier or later.
FRAMES_BEFORE = 4
FRAMES_AFTER = 2
# A channel has speech of its own if this share of its loud sound is in no other, or this much of it.
LEAST_DISTINCT_SHARE = 0.2
LEAST_DISTINCT_SECONDS = 1.0
RANGE_DECIBELS = 25.0
LEAST_LIKENESS = 0.6  # Two people who talk at once leave each other no quiet moment, but their spectra differ.
LEAST_SPEECH_SECONDS = 0.2
LEAST_DISTINCT_BANDS = 4  # In one frame, for that frame to count towards the seconds.
LEAK_PERCENTILE = 25  # Of a channel's level against another's, while that one is loud. Its own speaker may be too.
OVER_LEAK_DECIBELS = (5.0, 14.0)  # Own sound is half-way up from the leak, within these bounds.
LEAST_OWN_SHARE = 0.2  # Of a word's power.


class Channels(NamedTuple):
    distinct: list[int]  # The loudest channel, then each that has speech which those before it lack.
    levels: Array  # frames x channels, in dB below the channel's own peak
    frame_seconds: float
    powers: Array  # frames x channels x bands


class OwnSound(NamedTuple):
    """Of one channel, for each frame."""

    powers: Array
    own_powers: Array  # The part that is no leak from another microphone's speaker.
    frame_seconds: float

    def is_leak(self, start: float, end: float) -> bool:
        frames = slice(int(start / self.frame_seconds), int(end / self.frame_seconds) + 1)
        return bool(self.own_powers[frames].sum() < LEAST_OWN_SHARE * self.powers[frames].sum())


def _band_powers(blocks: Iterable[Array], rate: int, length: int) -> Array:
    """Frames by channels by bands."""
    hertz = np.fft.rfftfreq(length, 1 / rate)
    bands = np.array([(low <= hertz) & (hertz < high) for low, high in itertools.pairwise(BAND_EDGES_HZ)], np.float32)
    window = np.hanning(length).astype(np.float32)
    powers = []
    waiting = None
    for block in blocks:
        block = block if waiting is None else np.vstack([waiting, block])
        count = len(block) // length
        frames = block[: count * length].reshape(count, length, block.shape[1]).transpose(0, 2, 1)
        waiting = block[count * length :]
        # Whoever reads the samples reports any that are not numbers.
        frames = np.clip(np.nan_to_num(frames), -(2.0**31), 2.0**31)
        powers.append(np.abs(np.fft.rfft(frames * window)) ** 2 @ bands.T)
    return np.concatenate(powers)


def _decibels(powers: Array) -> Array:
    return np.asarray(10 * np.log10(powers.astype(float) + 1e-10))


def _peaks(decibels: Array) -> Array:
    """Over frames. A click does not set them, and a few seconds of speech in an hour do."""
    rank = min(len(decibels) // 50, round(0.5 / FRAME_SECONDS))
    return np.asarray(np.sort(decibels, axis=0)[-1 - rank])


def _likeness(channel: Array, others: Array) -> float:
    """The correlation of two spectrograms' shapes, at the delay that suits them best."""
    shapes = [np.maximum(bands, -RANGE_DECIBELS) for bands in (channel, others)]
    one, other = (shape - shape.mean(axis=0) for shape in shapes)
    products = (np.vdot(one, np.roll(other, delay, axis=0)) for delay in range(-FRAMES_AFTER, FRAMES_BEFORE + 1))
    return float(max(products) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-9))


def _loudest_nearby(bands: Array) -> Array:
    padded = np.pad(bands, ((FRAMES_BEFORE, FRAMES_AFTER), (0, 0)), "edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, FRAMES_BEFORE + FRAMES_AFTER + 1, axis=0)
    return np.asarray(windows.max(axis=2))


def _has_distinct_speech(channel: Array, others: Array) -> bool:
    """Both are frames by bands, in dB below each band's peak."""
    noise = np.percentile(channel, 10, axis=0)
    loud = (channel > -BELOW_PEAK_DECIBELS) & (channel > noise + ABOVE_NOISE_DECIBELS)
    alone = loud & (channel > _loudest_nearby(others) + LEAD_DECIBELS)
    if loud.any(axis=1).sum() * FRAME_SECONDS < LEAST_SPEECH_SECONDS:
        return False
    return bool(
        alone.sum() > LEAST_DISTINCT_SHARE * loud.sum()
        or (alone.sum(axis=1) >= LEAST_DISTINCT_BANDS).sum() * FRAME_SECONDS > LEAST_DISTINCT_SECONDS
        or _likeness(channel, others) < LEAST_LIKENESS
    )


def compare_channels(blocks: Iterable[Array], rate: int) -> Channels:
    """`blocks` are samples by channels."""
    length = round(FRAME_SECONDS * rate)
    powers = _band_powers(blocks, rate, length)
    loudest, *quieter = np.argsort(-powers.sum(axis=(0, 2), dtype=float), kind="stable").tolist()
    if not len(powers):
        return Channels([loudest], powers.sum(axis=2), length / rate, powers)
    bands = _decibels(powers)
    levels = _decibels(powers.sum(axis=2))
    bands -= _peaks(bands)
    peaks = _peaks(levels)
    distinct = [loudest]
    for channel in quieter:
        is_audible = peaks[channel] > peaks[loudest] - FAINTEST_DECIBELS
        if is_audible and _has_distinct_speech(bands[:, channel], bands[:, distinct].max(axis=1)):
            distinct.append(channel)
    return Channels(distinct, levels - peaks, length / rate, powers)


def _own_sound(channels: Channels, channel: int) -> OwnSound:
    """A leak follows the other channel's sound, lower by an amount that is fixed for each band."""
    powers = channels.powers[:, channel]
    bands = _decibels(powers)
    is_own = np.ones(bands.shape, bool)
    for other in set(channels.distinct) - {channel}:
        theirs = _decibels(channels.powers[:, other])
        is_loud = theirs > _peaks(theirs) - BELOW_PEAK_DECIBELS
        gains = [np.percentile((bands - theirs)[loud, band], LEAK_PERCENTILE) for band, loud in enumerate(is_loud.T)]
        depths = _peaks(bands) - _peaks(theirs) - gains
        is_own &= bands > _loudest_nearby(theirs) + gains + np.clip(depths / 2, *OVER_LEAK_DECIBELS)
    return OwnSound(powers.sum(axis=1), (powers * is_own).sum(axis=1), channels.frame_seconds)


def own_sounds(channels: Channels | None) -> dict[int, OwnSound | None]:
    """For each channel to be transcribed, in order. One that is alone has no leaks to tell."""
    if not channels or len(channels.distinct) == 1:
        return {channels.distinct[0] if channels else 0: None}
    return {channel: _own_sound(channels, channel) for channel in sorted(channels.distinct)}
