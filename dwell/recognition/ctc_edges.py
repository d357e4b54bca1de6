"""Where words are likely to start and end, given where a CTC model writes their letters. Those are late and short."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.graph.paths import UnitPath
from dwell.lang.lexicon.units import WORD_END, WORD_START

# All are in seconds.
LONGEST_JOIN = 0.16  # Words whose letters are further apart may have a pause between them.
JOIN_LAG = 0.015  # Otherwise they meet this much before the middle of that gap.
START_LAG = 0.02
END_LEAD = 0.06
JOIN_DEVIATION = 0.028
START_DEVIATION = 0.04
END_DEVIATION = 0.05


class LikelyEdges(NamedTuple):
    """Each has a value for each word."""

    starts: Array
    ends: Array
    start_deviations: Array
    end_deviations: Array

    @classmethod
    def of(cls, starts: Array, ends: Array) -> "LikelyEdges":
        """From the start of each word's first letter, and the end of its last."""
        is_joined = np.append(False, starts[1:] - ends[:-1] <= LONGEST_JOIN)
        joins = (starts + np.roll(ends, 1)) / 2 - JOIN_LAG
        is_followed = np.roll(is_joined, -1)
        return cls(
            starts=np.where(is_joined, joins, starts - START_LAG),
            ends=np.where(is_followed, np.roll(joins, -1), ends + END_LEAD),
            start_deviations=np.where(is_joined, JOIN_DEVIATION, START_DEVIATION),
            end_deviations=np.where(is_followed, JOIN_DEVIATION, END_DEVIATION),
        )


def likely_edges_of_units(path: UnitPath, edges: Array, step_seconds: float) -> Array:
    """`edges` are those of the path. Each word's letters are spread over its likely place."""
    firsts = np.flatnonzero(path.symbols & WORD_START)
    lasts = np.flatnonzero(path.symbols & WORD_END)
    firsts = firsts[: len(lasts)]
    if not len(lasts):
        return edges
    words = LikelyEdges.of(edges[firsts], edges[lasts] + step_seconds)
    moved = edges.copy()
    for first, last, start, end in zip(firsts, lasts, words.starts, words.ends, strict=True):
        own = edges[first : last + 1]
        moved[first : last + 1] = np.interp(own, [own[0], own[-1] + END_LEAD], [start, end])
        moved[last + 1] = end
    return np.asarray(np.clip(moved, edges[0], edges[-1]).round(4))
