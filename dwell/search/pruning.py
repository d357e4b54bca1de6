"""The beam, and its adaptation to the number of hypotheses."""

from typing import NamedTuple

from dwell.arrays import Array, Records
from dwell.compiled import helper

HISTOGRAM_BINS = 256
# While few paths are alive a wide beam costs little, and it saves the right path when a recording starts oddly.
WIDEST = 3.0


class Pruning(NamedTuple):
    beam: float
    max_active: int
    min_active: int = 0
    lattice_beam: float = 0.0  # Links that lose at their node by more than this are not recorded.
    keep: int = 1  # Tokens in a state, and visits to a node, when their histories differ.
    count_paths: int = 0  # Otherwise the tokens of one state count as one towards `max_active`.


@helper
def widest_beam(pruning: Pruning) -> float:
    return pruning.beam * (WIDEST if pruning.min_active else 1.0)


@helper
def adaptive_beam(items: Records, least: float, pruning: Pruning, histogram: Array) -> float:
    """The beam, narrowed to keep about `max_active` items at most, or widened to keep `min_active`."""
    if len(items) <= pruning.min_active:
        return widest_beam(pruning)
    bins_per_nat = HISTOGRAM_BINS / widest_beam(pruning)
    for index in range(len(histogram)):
        histogram[index] = 0
    for index in range(len(items)):
        place = (items[index].cost - least) * bins_per_nat
        histogram[int(place) if 0 <= place < HISTOGRAM_BINS else HISTOGRAM_BINS] += 1  # NaN goes last, too.
    kept = 0
    for index in range(HISTOGRAM_BINS):
        kept += histogram[index]
        beam = (index + 1) / bins_per_nat
        if kept >= pruning.max_active or (kept >= pruning.min_active and beam >= pruning.beam):
            return beam
    return widest_beam(pruning)
