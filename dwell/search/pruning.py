"""The beam, and its adaptation to the number of hypotheses."""

from dwell.arrays import Array, Records
from dwell.compiled import helper
from dwell.search.trellis import Weights

HISTOGRAM_BINS = 256
# While few paths are alive a wide beam costs little, and it saves the right path when a recording starts oddly.
WIDEST = 3.0


@helper
def widest_beam(weights: Weights) -> float:
    return weights.beam * (WIDEST if weights.min_active else 1.0)


@helper
def adaptive_beam(items: Records, least: float, weights: Weights, histogram: Array) -> float:
    """`weights.beam`, narrowed to keep about `max_active` items at most, or widened to keep `min_active`."""
    if len(items) <= weights.min_active:
        return widest_beam(weights)
    per_cost = HISTOGRAM_BINS / widest_beam(weights)
    for index in range(len(histogram)):
        histogram[index] = 0
    for index in range(len(items)):
        place = (items[index].cost - least) * per_cost
        histogram[int(place) if 0 <= place < HISTOGRAM_BINS else HISTOGRAM_BINS] += 1  # NaN goes last, too.
    kept = 0
    for index in range(HISTOGRAM_BINS):
        kept += histogram[index]
        if kept >= weights.max_active or (kept >= weights.min_active and (index + 1) / per_cost >= weights.beam):
            return (index + 1) / per_cost
    return widest_beam(weights)
