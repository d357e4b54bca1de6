"""The equal feature variance sum (EFVS) rule: section 3.2 of Xu, Zheng and Wu, "A fast and effective state
decoding algorithm".

A token's history is the interval in which the variance sum per state must lie for its path so far to be the
non-linear partition. Every move narrows the interval, and a move that empties it is forbidden.
"""

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import helper
from dwell.duration.rule import FORBIDDEN, DwellRule, Place, Tables, open_bounds
from dwell.syllables.partition import variance_sums

SLACK = 1 + 1e-4  # The history is single precision.
NO_LIMIT = 1e30


@helper
def equal_variance(tables: Tables, place: Place, history: Array, step: int) -> float:
    sums = tables.frames
    states = place.states
    target = place.state + step
    low = history[0]
    high = history[1]
    # Corollary 3: the first state is held to a range of dwells.
    if place.state == 0 and (place.dwell < tables.values[0] if step else place.dwell >= tables.values[1]):
        return FORBIDDEN
    if target == states:
        # Case 4: the unit may end if its whole sum, shared among the states, is in the interval.
        share = (sums[place.frame - 1] - sums[place.start]) / states
        history[0] = 0.0
        history[1] = NO_LIMIT
        return 0.0 if step == 1 and low <= share * SLACK else FORBIDDEN
    if place.frame == len(sums):
        return FORBIDDEN
    # Cases 1 to 3: the next frame is in `target` if target * share <= sum < (target + 1) * share. A sum
    # inside the scaled interval allows two moves, each with its own part of it.
    total = sums[place.frame] - sums[place.start]
    if total * SLACK < target * low:  # Most moves that skip a state end here, before any division.
        return FORBIDDEN
    low = max(low, total / (target + 1))
    if target:
        high = min(high, total / target)
    history[0] = low
    history[1] = high
    if low > high * SLACK:  # For the last state this is Case 5: the sum overshot, the first state was too short.
        return FORBIDDEN
    if sums[len(sums) - 1] - sums[place.start] < states * low / SLACK:  # Case 6: too little speech is left.
        return FORBIDDEN
    return 0.0


def efvs_rule(shape: tuple[int, int], first: tuple[int, int]) -> DwellRule:
    first = max(first[0], 1), max(first[1], 1)
    bounds = open_bounds(*shape, least=0)  # Corollary 5: states may be skipped.
    bounds[:, 0] = first
    bounds[:, -1, 0] = 1
    tables = Tables(frames=np.zeros(1), values=floats(first))
    return DwellRule(
        equal_variance,
        tables,
        history=(0.0, NO_LIMIT),
        bounds=bounds,
        longest_step=shape[1] - 1,
        per_frame=variance_sums,
    )
