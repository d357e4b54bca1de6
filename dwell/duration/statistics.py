"""Dwell histograms and predictions, and the ranges that rules take from them."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.duration.observations import Observations
from dwell.duration.prediction import Prediction, fit_prediction
from dwell.duration.rule import UNBOUNDED

LONGEST = 100  # Longer dwells are counted as this.
LEAST_FOR_A_RANGE = 30


def covering_range(histogram: Array, coverage: float) -> tuple[int, int]:
    """The narrowest run of bins that holds `coverage` of the counts; of equals, the fullest."""
    sums = np.concatenate([[0], np.cumsum(histogram)])
    for width in range(1, len(histogram)):
        held = sums[width:] - sums[:-width]
        if held.max() >= coverage * sums[-1]:
            return int(held.argmax()), int(held.argmax()) + width - 1
    return 0, len(histogram) - 1


class DwellStatistics(NamedTuple):
    dwells: Array  # labels x states x frames: SDD
    changes: Array  # (from the last dwell, from the average) x (change + LONGEST): DSDD
    prediction: Prediction
    partition_firsts: Array | None = None  # frames: first states in the partition, if `dwells` are a search's
    remainders: Array | None = None  # states x frames: from entering a state to the unit's end

    @property
    def shape(self) -> tuple[int, int]:
        return self.dwells.shape[0], self.dwells.shape[1]

    def overall_range(self, coverage: float) -> tuple[int, int]:
        return covering_range(self.dwells.sum(axis=(0, 1)), coverage)

    def first_range(self, coverage: float, of_partition: bool = False) -> tuple[int, int]:
        partitioned = self.partition_firsts if of_partition else None
        return covering_range(self.dwells[:, 0].sum(axis=0) if partitioned is None else partitioned, coverage)

    def remainder_ranges(self, coverage: float) -> Array | None:
        """For each state. Far narrower than the sum of the states' own ranges."""
        if self.remainders is None:
            return None
        ranges = np.array([covering_range(histogram, coverage) for histogram in self.remainders])
        return np.where(ranges < LONGEST, ranges, UNBOUNDED)

    def change_range(self, coverage: float, by_average: bool) -> tuple[int, int]:
        low, high = covering_range(self.changes[int(by_average)], coverage)
        return low - LONGEST, high - LONGEST

    def state_ranges(self, coverage: float) -> Array:
        """Per label and state; a rare label takes the range of the state's position."""
        shared = [covering_range(histogram, coverage) for histogram in self.dwells.sum(axis=0)]
        ranges = np.tile(shared, (len(self.dwells), 1, 1))
        for label in np.flatnonzero(self.dwells[:, 0].sum(axis=1) >= LEAST_FOR_A_RANGE):
            ranges[label] = [covering_range(histogram, coverage) for histogram in self.dwells[label]]
        return ranges


def fit_statistics(observed: Observations, labels: int, partition: Observations | None = None) -> DwellStatistics:
    dwells = np.minimum(observed.dwells, LONGEST)
    states = observed.dwells.shape[1]
    histograms = np.zeros((labels, states, LONGEST + 1), np.int32)
    np.add.at(histograms, (observed.labels[:, None], np.arange(states), dwells), 1)
    averages = np.cumsum(dwells, axis=1) / np.arange(1, states + 1)
    # Rounded outwards: a change of 2.3 needs a range that reaches 3.
    changes = [dwells[:, 1:] - representative[:, :-1] for representative in (dwells, averages)]
    bins = [(np.sign(change) * np.ceil(np.abs(change))).astype(int).ravel() + LONGEST for change in changes]
    counts = np.array([np.bincount(values, minlength=2 * LONGEST + 1) for values in bins])
    left = np.minimum(np.cumsum(dwells[:, ::-1], axis=1)[:, ::-1], LONGEST)
    remainders = np.array([np.bincount(column, minlength=LONGEST + 1) for column in left.T])
    firsts = np.bincount(np.minimum(partition.dwells[:, 0], LONGEST), minlength=LONGEST + 1) if partition else None
    return DwellStatistics(
        dwells=histograms,
        changes=counts,
        prediction=fit_prediction(observed, labels),
        partition_firsts=firsts,
        remainders=remainders,
    )
