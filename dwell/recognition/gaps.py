"""Put digital silence back into times that were found without it."""

import bisect
import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any

from dwell.features.digital_silence import Gap
from dwell.io.annotations.timed import TIMED_FIELDS, Interval, Result

# A word's edge this near a gap belongs at the gap. Further in, a short gap is a drop-out inside the word.
NEAR_SECONDS = 0.15
LONGEST_DROP_OUT_SECONDS = 1.0


class GapClock:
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
        return round(time + self._added[bisect.bisect_right(self._places, time)], 4)

    def end(self, time: float) -> float:
        time = self._drawn_back(time)
        return round(time + self._added[bisect.bisect_left(self._places, time)], 4)


def with_gaps(result: Result, gaps: Sequence[Gap]) -> Result:
    if not gaps:
        return result
    clock = GapClock(gaps, result.words)

    def moved(item: Any) -> Any:
        start = clock.start(item.start)
        return dataclasses.replace(item, start=start, end=max(clock.end(item.end), start))

    changed: dict[str, Any] = {name: list(map(moved, getattr(result, name))) for name in TIMED_FIELDS}
    return dataclasses.replace(result, duration=round(result.duration + sum(gap.seconds for gap in gaps), 4), **changed)
