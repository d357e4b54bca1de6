"""Fewer frames to search: EFVS on posteriors, after Xu, Zheng and Wu, "A fast and effective state decoding algorithm".

Their feature variance (Eq. 1) is here the total-variation distance between neighbouring frames' posteriors. A new
merged frame starts whenever its sum (Eq. 2) passes a threshold, so a steady stretch costs the search one step.
"""

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import kernel


@kernel
def _cut(distances: Array, threshold: float, longest: int, forced: Array, starts: Array) -> int:
    count = 1
    total = 0.0
    for t in range(1, len(distances)):
        total += distances[t]
        if total >= threshold or forced[t] or t - starts[count - 1] == longest:
            starts[count] = t
            count += 1
            total = 0.0
    starts[count] = len(distances)
    return count


def equal_variance_starts(distances: Array, threshold: float, longest: int, forced: Array | None = None) -> Array:
    """Each merged frame's first frame, and the end. One also starts at each `forced` frame."""
    is_forced = np.zeros(len(distances), np.uint8) if forced is None else forced.astype(np.uint8)
    starts = np.zeros(len(distances) + 1, np.int32)
    count = _cut(distances, float(threshold), longest, is_forced, starts)
    return starts[: count + 1]


@kernel
def _add_up(table: Array, starts: Array, stay_costs: Array, step: float, merged: Array) -> None:
    for index in range(len(merged)):
        row = merged[index]
        first = table[starts[index]]
        for i in range(len(row)):
            row[i] = step * first[i] - (step - np.float32(1)) * stay_costs[i]
        for t in range(starts[index] + 1, starts[index + 1]):
            frame = table[t]
            for i in range(len(row)):
                row[i] += step * (frame[i] - stay_costs[i])


def merged_table(table: Array, starts: Array, stay_costs: Array, step: int = 1) -> Array:
    """A state keeps a merged frame whole, so the costs of staying inside one are part of the score.

    Each row of the `table` stands for a `step` of frames.
    """
    merged = np.empty((len(starts) - 1, table.shape[1]), np.float32)
    _add_up(table, starts, floats(stay_costs), float(step), merged)
    return merged
