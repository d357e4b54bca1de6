"""Where words are likely to start and end, given where a CTC model writes their letters. Those are late and short."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array

# All are in seconds.
LONGEST_JOIN = 0.16  # Words whose letters are further apart may have a pause between them.
JOIN_LAG = 0.015  # Otherwise they meet this much before the middle of that gap.
START_LAG = 0.02
END_LEAD = 0.06
JOIN_DEVIATION = 0.035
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
