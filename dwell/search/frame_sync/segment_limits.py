"""Definite segments as limits on the search, and the forward prediction that prunes by them.

Time is cut into zones. A syllable belongs to the zone in which it starts, must end by that zone's deadline,
and counts towards its range. Between a segment's first and last vowel, its core, there is no pause.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Record, Records, integers
from dwell.compiled import helper
from dwell.duration.rule import UNBOUNDED
from dwell.features.clock import FrameClock
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL
from dwell.syllables.detection import DefiniteSegment

# How far a syllable may cross a separation point, and how far it may reach into a detected pause.
POINT_TOLERANCE_SECONDS = 0.07
PAUSE_TOLERANCE_SECONDS = 0.25
# The columns of `SegmentLimits.bounds`: frames in a state, in the states after it, and in both together.
FEWEST_IN, MOST_IN, FEWEST_AFTER, MOST_AFTER, FEWEST_ONWARD, MOST_ONWARD = range(6)


class Zone(NamedTuple):
    first: int
    close: int  # The first frame of the next zone.
    deadline: int
    least: int  # Syllables.
    most: int
    core_start: int = 0
    core_end: int = 0


ZONE = np.dtype([(name, "i4") for name in Zone._fields])


class SegmentLimits(NamedTuple):
    zones: Records  # Each frame's zone. Empty if the search is not limited.
    bounds: Array  # labels x states x 6
    shortest_syllable: int
    longest_syllable: int
    predicts: int


class Progress(NamedTuple):
    """How far a path has come in its unit, and in its zone."""

    label: int
    state: int
    dwell: int
    syllables: int
    deadline: int


NO_LIMITS = SegmentLimits(
    zones=np.zeros(0, ZONE), bounds=np.zeros((1, 1, 6), np.int32), shortest_syllable=0, longest_syllable=0, predicts=0
)


def _one_zone(frames: int, most: int) -> Records:
    return np.full(frames, np.array(Zone(first=0, close=frames, deadline=frames, least=0, most=most), ZONE))


def whole_utterance(frames: int) -> Records:
    return _one_zone(frames, most=UNBOUNDED)


def zones_of(
    segments: Sequence[DefiniteSegment], frames: int, clock: FrameClock, kept: Array | None = None, step: int = 1
) -> Records:
    """If pauses are skipped, the `frames` are those that were `kept`. A zone starts with a `step`."""

    def frame_at(seconds: float) -> int:
        true_frame = clock.boundary_frames(np.array(seconds))
        return int(np.clip(true_frame, 0, frames) if kept is None else np.searchsorted(kept, true_frame))

    gaps = [np.inf, *(after.start - before.end for before, after in itertools.pairwise(segments)), np.inf]
    slack = np.minimum(np.array(gaps) + POINT_TOLERANCE_SECONDS, PAUSE_TOLERANCE_SECONDS)
    firsts = [frame_at(each.start - slack[index]) // step * step for index, each in enumerate(segments)] + [frames]
    zones = _one_zone(frames, most=0)  # No syllable starts before the first segment.
    for index, segment in enumerate(segments):
        first = firsts[index]
        close = firsts[index + 1]
        zones[first:close] = Zone(
            first=first,
            close=close,
            deadline=frame_at(segment.end + slack[index + 1]),
            least=segment.least,
            most=segment.most,
            core_start=max(frame_at(segment.core_start), first),
            core_end=min(frame_at(segment.core_end), close),
        )
    return zones


def zone_starts(limits: SegmentLimits, step: int = 1) -> Array | None:
    """For each `step` of frames, whether a zone starts there."""
    return (limits.zones["first"] == np.arange(len(limits.zones)))[::step] if len(limits.zones) else None


def make_limits(zones: Records, bounds: Array, predicts: bool, remainders: Array | None = None) -> SegmentLimits:
    """`bounds` are what the rule allows. `remainders` are the usual frames from each state's start to the end."""
    onward = np.cumsum(bounds[:, ::-1], axis=1)[:, ::-1]
    if remainders is not None:
        onward = np.clip(onward, remainders[:, :1], np.maximum(remainders[:, 1:], onward[..., :1]))
    after = np.pad(onward[:, 1:], ((0, 0), (0, 1), (0, 0)))
    whole_syllables = onward[FIRST_SPEECH_LABEL:, 0]
    return SegmentLimits(
        zones=zones,
        bounds=integers(np.dstack([bounds, after, onward])),
        shortest_syllable=int(whole_syllables[:, 0].min()),
        longest_syllable=int(whole_syllables[:, 1].max()),
        predicts=predicts,
    )


@helper
def carried_count(limits: SegmentLimits, frame: int, syllables: int) -> int:
    """A path's syllable count on entering `frame`: 0 in a new zone, or -1 if the last zone got too few."""
    if frame and limits.zones[frame].first == frame:
        return 0 if syllables >= limits.zones[frame - 1].least else -1
    return syllables


@helper
def can_finish(limits: SegmentLimits, zone: Record, frame: int, path: Progress) -> bool:
    """Figure 4 of Song, Zheng and Wu, for a path that is about to take in `frame`."""
    earliest_end = frame + 1
    if path.label >= FIRST_SPEECH_LABEL:
        bounds = limits.bounds[path.label, path.state]
        fewest_by_states = max(bounds[FEWEST_IN] - path.dwell, 0) + bounds[FEWEST_AFTER]
        earliest_end += max(fewest_by_states, bounds[FEWEST_ONWARD] - path.dwell)
        if earliest_end > path.deadline:  # F_min > F_ds
            return False
        most_by_states = max(bounds[MOST_IN] - path.dwell, 0) + bounds[MOST_AFTER]
        latest_end = frame + 1 + min(most_by_states, max(bounds[MOST_ONWARD] - path.dwell, 0))
        end_of_all = latest_end + (zone.most - path.syllables) * limits.longest_syllable
        if frame + 1 >= zone.core_start and end_of_all < zone.core_end:  # F_max < F_ds
            return False
    owed = zone.least - path.syllables
    last_start = earliest_end + (owed - 1) * limits.shortest_syllable
    return bool(owed <= 0 or (last_start < zone.close and last_start + limits.shortest_syllable <= zone.deadline))


@helper
def admits(limits: SegmentLimits, frame: int, path: Progress) -> bool:
    zone = limits.zones[frame]
    if path.syllables < 0 or path.syllables > zone.most:
        return False
    if path.label >= FIRST_SPEECH_LABEL:
        if frame >= path.deadline:
            return False
    elif zone.core_start <= frame < zone.core_end:
        return False
    return not limits.predicts or can_finish(limits, zone, frame, path)
