"""Rules that hold each dwell to a range: SDD and DSDD, after Song, Zheng and Wu, "Statistical knowledge based
frame synchronous search strategies in continuous speech recognition".
"""

import numpy as np

from dwell.arrays import Array, floats, integers
from dwell.compiled import helper
from dwell.duration.rule import DwellRule, Place, Tables, open_bounds, window

FIRST_LOW, FIRST_HIGH, FIRST_CENTRE, LEAST_CHANGE, MOST_CHANGE, BY_AVERAGE = range(6)


@helper
def fixed_range(tables: Tables, place: Place, history: Array, step: int) -> float:
    """Section 3.2."""
    low = tables.states[place.label, place.state, 0]
    high = tables.states[place.label, place.state, 1]
    return window(tables, place.dwell, step, (low + high) / 2, low, high)


@helper
def differential_range(tables: Tables, place: Place, history: Array, step: int) -> float:
    """Section 3.3. The history is the representative value: the last dwell, or the unit's average so far."""
    values = tables.values
    representative = history[0]
    if place.state == 0:
        cost = window(tables, place.dwell, step, values[FIRST_CENTRE], values[FIRST_LOW], values[FIRST_HIGH])
    else:
        cost = window(
            tables,
            place.dwell,
            step,
            representative,
            representative + values[LEAST_CHANGE],
            representative + values[MOST_CHANGE],
        )
    if step and place.state + 1 == place.states:
        history[0] = 0
    elif step:
        history[0] = (place.frame - place.start) / (place.state + 1) if values[BY_AVERAGE] else place.dwell
    return cost


def range_rule(ranges: Array, softness: float = 0.0) -> DwellRule:
    """`ranges` is labels x states x (fewest frames, most frames)."""
    ranges = np.maximum(ranges, 1)
    return DwellRule(
        fixed_range, Tables(floats(ranges), softness=softness), bounds=None if softness else integers(ranges)
    )


def differential_rule(
    shape: tuple[int, int], first: tuple[int, int], change: tuple[int, int], by_average: bool, softness: float = 0.0
) -> DwellRule:
    first = max(first[0], 1), max(first[1], 1)
    # The slack keeps an average such as 7/3 from losing a whole dwell to rounding.
    values = floats([*first, np.sqrt(first[0] * first[1]), change[0] - 1e-4, change[1] + 1e-4, by_average])
    bounds = open_bounds(*shape)
    bounds[:, 0, 0] = first[0]
    bounds[:, :, 1] = first[1] + max(change[1], 0) * np.arange(shape[1])
    tables = Tables(values=values, softness=softness)
    return DwellRule(differential_range, tables, history=(0.0,), bounds=None if softness else bounds)
