"""The seam between dwell rules and the search: may a token stay, may it leave, and at what cost.

A rule is one `@helper` function, `move(tables, place, history, step)`. Step 0 stays in the state, and step 1
goes to the next or leaves the unit. It returns a cost in nats, or FORBIDDEN, and may change `history` in place:
each move gets its own copy. It is never asked about pauses.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import helper

FORBIDDEN = math.inf
UNBOUNDED = 100_000
# Nine tenths of a Laplace distribution lie within this many scales of its centre.
_WINDOW_IN_SCALES = math.log(10)


class Place(NamedTuple):
    """Where a token is, just before `frame`."""

    label: int
    symbol: int
    state: int
    states: int
    dwell: int  # frames in this state so far
    start: int  # the unit's first frame
    frame: int


class Tables(NamedTuple):
    """A rule's numbers, all float32. What they mean is the rule's own business."""

    states: Array = floats([[[0]]])  # labels x states x any
    labels: Array = floats([[0]])  # labels x any
    frames: Array = floats([0])  # computed for each utterance
    values: Array = floats([0])
    softness: float = 0.0


Move = Callable[[Tables, Place, Array, int], float]


@helper
def free(tables: Tables, place: Place, history: Array, step: int) -> float:
    return 0.0


@dataclass(frozen=True)
class DwellRule:
    move: Move = free
    tables: Tables = field(default_factory=Tables)
    history: tuple[float, ...] = ()  # What a token starts the utterance with.
    # labels x states x 2: the fewest and most frames that `move` can ever allow. For forward prediction.
    bounds: Array | None = None
    longest_step: int = 1
    per_frame: Callable[[Array], Array] | None = None  # From features to `tables.frames`.


@helper
def window(tables: Tables, dwell: int, step: int, centre: float, low: float, high: float) -> float:
    """Hold a state's dwell between `low` and `high`, or in the soft form charge its distance from `centre`."""
    if tables.softness:
        slope = tables.softness * _WINDOW_IN_SCALES / max((high - low) / 2, 1.0)
        # An overstay is paid frame by frame, so that tokens in one state stay comparable.
        centre = max(centre, 1.0)
        return slope * (max(centre - dwell, 0.0) if step else min(max(dwell + 1 - centre, 0.0), 1.0))
    if step:
        # Rounding could leave a window with no whole number in it; the last dwell allowed may always leave.
        return 0.0 if dwell >= low or dwell + 1 > high else FORBIDDEN
    return 0.0 if dwell + 1 <= high else FORBIDDEN


def open_bounds(labels: int, states: int, least: int = 1) -> Array:
    return np.tile(np.array([least, UNBOUNDED], np.int32), (labels, states, 1))
