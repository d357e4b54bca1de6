"""Definite segments as limits on the search, and the forward prediction that prunes by them.

Time is cut into zones. A syllable belongs to the zone in which it starts, must end by that zone's deadline,
and counts towards its range. Between a segment's first and last vowel, its core, there is no pause.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Record, Records, integers
from dwell.compiled import helper
from dwell.duration.rule import UNBOUNDED
from dwell.features.mfcc import FeatureOptions
from dwell.lang.units import FIRST_SPEECH_LABEL
from dwell.syllables.detection import DefiniteSegment

ZONE = np.dtype([(name, "i4") for name in ("first", "close", "deadline", "least", "most", "core_start", "core_end")])
# How far a syllable may cross a separation point, and how far it may reach into a detected pause.
POINT_TOLERANCE_SECONDS = 0.07
PAUSE_TOLERANCE_SECONDS = 0.25


class SegmentLimits(NamedTuple):
    zones: Records  # Each frame's zone. Empty if the search is not limited.
    # labels x states x (fewest, most) frames in that state, in the states after it, and in both together.
    bounds: Array
    shortest: int
    longest: int
    predict: int


NO_LIMITS = SegmentLimits(np.zeros(0, ZONE), np.zeros((1, 1, 6), np.int32), 0, 0, 0)


def whole_utterance(frames: int) -> Records:
    return np.full(frames, np.array((0, frames, frames, 0, UNBOUNDED, 0, 0), ZONE))


def zones_of(
    segments: Sequence[DefiniteSegment], frames: int, front_end: FeatureOptions, kept: Array | None = None
) -> Records:
    """If pauses are skipped, the `frames` are those that were `kept`."""

    def frame(seconds: float) -> int:
        true = front_end.boundary_frames(np.array(seconds))
        return int(np.clip(true, 0, frames) if kept is None else np.searchsorted(kept, true))

    zones = np.full(frames, np.array((0, frames, frames, 0, 0, 0, 0), ZONE))
    gaps = [np.inf, *(b.start - a.end for a, b in zip(segments, segments[1:], strict=False)), np.inf]
    slack = np.minimum(np.array(gaps) + POINT_TOLERANCE_SECONDS, PAUSE_TOLERANCE_SECONDS)
    firsts = [frame(segment.start - slack[index]) for index, segment in enumerate(segments)] + [frames]
    for index, segment in enumerate(segments):
        first = firsts[index]
        close = firsts[index + 1]
        core = max(frame(segment.core_start), first), min(frame(segment.core_end), close)
        zones[first:close] = (first, close, frame(segment.end + slack[index + 1]), segment.least, segment.most, *core)
    return zones


def make_limits(zones: Records, bounds: Array, predict: bool, remainders: Array | None = None) -> SegmentLimits:
    """`bounds` are what the rule allows. `remainders` are the usual frames from each state's start to the end."""
    onward = np.cumsum(bounds[:, ::-1], axis=1)[:, ::-1]
    if remainders is not None:
        onward = np.clip(onward, remainders[:, :1], np.maximum(remainders[:, 1:], onward[..., :1]))
    after = np.pad(onward[:, 1:], ((0, 0), (0, 1), (0, 0)))
    totals = onward[FIRST_SPEECH_LABEL:, 0]
    table = integers(np.dstack([bounds, after, onward]))
    return SegmentLimits(zones, table, int(totals[:, 0].min()), int(totals[:, 1].max()), predict)


@helper
def carried_count(limits: SegmentLimits, frame: int, count: int) -> int:
    """A path's syllable count on entering `frame`: 0 in a new zone, or -1 if the last zone got too few."""
    if frame and limits.zones[frame].first == frame:
        return 0 if count >= limits.zones[frame - 1].least else -1
    return count


@helper
def can_finish(
    limits: SegmentLimits, zone: Record, frame: int, label: int, state: int, dwell: int, count: int, deadline: int
) -> bool:
    """Figure 4 of Song, Zheng and Wu, for a token that is about to take in `frame`."""
    earliest = latest = frame + 1
    if label >= FIRST_SPEECH_LABEL:
        bounds = limits.bounds[label, state]
        earliest += max(max(bounds[0] - dwell, 0) + bounds[2], bounds[4] - dwell)
        latest += min(max(bounds[1] - dwell, 0) + bounds[3], max(bounds[5] - dwell, 0))
        if earliest > deadline:  # F_min > F_ds
            return False
        if frame + 1 >= zone.core_start and latest + (zone.most - count) * limits.longest < zone.core_end:
            return False  # F_max < F_ds
    owed = zone.least - count
    last_start = earliest + (owed - 1) * limits.shortest
    return bool(owed <= 0 or (last_start < zone.close and last_start + limits.shortest <= zone.deadline))


@helper
def admits(limits: SegmentLimits, frame: int, label: int, state: int, dwell: int, count: int, deadline: int) -> bool:
    zone = limits.zones[frame]
    if count < 0 or count > zone.most:
        return False
    if frame >= deadline if label >= FIRST_SPEECH_LABEL else zone.core_start <= frame < zone.core_end:
        return False
    return not limits.predict or can_finish(limits, zone, frame, label, state, dwell, count, deadline)
