"""From the frames that were searched to the seconds of the recording.

Each step that cuts audio adds what it did to a `TimeMap`: a segment its start, a section its own, and digital silence
its gaps. Frames that a search skips or merges are put back in its lattice, before any of this.
"""

import bisect
import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.features.clock import FrameClock
from dwell.features.digital_silence import Gap
from dwell.io.annotations.timed import TIMED_FIELDS, Interval, Result

# A word's edge this near a gap belongs at the gap. Further in, a short gap is a drop-out inside the word.
NEAR_SECONDS = 0.15
LONGEST_DROP_OUT_SECONDS = 1.0


class _GapClock:
    """From the time in audio that has had its gaps cut out, to the time in the whole recording."""

    def __init__(self, gaps: Sequence[Gap], words: Sequence[Interval]) -> None:
        self._places = [gap.at for gap in gaps]
        self._added = [0.0, *itertools.accumulate(gap.seconds for gap in gaps)]
        self._strays = [self._stray_edge(gap, words) for gap in gaps]

    @staticmethod
    def _stray_edge(gap: Gap, words: Sequence[Interval]) -> float:
        """The edge of a word that reaches across the gap and should not. Otherwise the gap's own place."""
        index = bisect.bisect_left(words, gap.at, key=lambda word: word.start) - 1
        if index < 0 or words[index].end <= gap.at:
            return gap.at
        edge = min(words[index].start, words[index].end, key=lambda time: abs(time - gap.at))
        return edge if abs(edge - gap.at) <= NEAR_SECONDS or gap.seconds > LONGEST_DROP_OUT_SECONDS else gap.at

    def _drawn_back(self, time: float) -> float:
        """What strays across a gap is squeezed into as much time on the word's own side, so no phone vanishes."""
        following = bisect.bisect_left(self._places, time)
        for index in range(max(following - 1, 0), min(following + 1, len(self._places))):
            place = self._places[index]
            stray = self._strays[index]
            if abs(time - place) <= abs(stray - place):
                return place + (time - stray) / 2
        return time

    def start(self, time: float) -> float:
        time = self._drawn_back(time)
        return time + self._added[bisect.bisect_right(self._places, time)]

    def end(self, time: float) -> float:
        time = self._drawn_back(time)
        return time + self._added[bisect.bisect_left(self._places, time)]


class TimeMap(NamedTuple):
    frames: int = 0  # Of the audio that is left.
    clock: FrameClock = FrameClock()
    lag: int = 0  # Frames by which a model's boundaries come late.
    gaps: Sequence[Gap] = ()
    start: float = 0.0  # Of that audio with its gaps, in the recording.
    end: float = math.inf

    @property
    def duration(self) -> float:
        return self.clock.duration(self.frames)

    def seconds(self, edges: Array) -> Array:
        """The times of these boundaries between frames, in the audio that is left."""

        def seconds(edge: int) -> float:
            if not 0 < edge < self.frames:
                return self.duration if edge else 0.0
            # Near the ends the correction shrinks, so that no interval vanishes.
            corrected = min(max(edge - self.lag, edge / 2), (edge + self.frames) / 2)
            return round(self.clock.boundary_seconds(corrected), 4)

        return np.array([seconds(edge) for edge in edges.tolist()])

    def placed(self, result: Result) -> Result:
        """With its times moved from that audio to the recording. Its duration counts the gaps, and not the start."""
        if not self.gaps and not self.start:
            return result
        gap_clock = _GapClock(self.gaps, result.words)

        def in_recording(time: float) -> float:
            return float(min(max(round(self.start + time, 4), self.start), self.end))

        def moved(item: Any) -> Any:
            start = in_recording(gap_clock.start(item.start))
            return dataclasses.replace(item, start=start, end=max(in_recording(gap_clock.end(item.end)), start))

        changed: dict[str, Any] = {name: list(map(moved, getattr(result, name))) for name in TIMED_FIELDS}
        duration = round(result.duration + sum(gap.seconds for gap in self.gaps), 4)
        return dataclasses.replace(result, duration=duration, **changed)
