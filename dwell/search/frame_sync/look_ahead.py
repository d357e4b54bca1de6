"""Acoustic look-ahead: how well the speech that follows can suit each state, if any unit may follow any other.

A network scores every state of every frame, so one backward pass gives this. The search prunes by a path's cost so far
plus its state's look-ahead. The costs of the paths that survive are unchanged.
"""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import kernel
from dwell.graph.search_graph import Graph
from dwell.lang.lexicon.units import label_of

UNIT_COST = 3.0  # Stands in for the language model and the lexicon, at each new unit.
ENTRY_MARGIN = np.float32(1.5)  # Paths between units fan out most, so their beam is narrower by this.
FAR = np.float32(1e30)


class UnitLoop(NamedTuple):
    """Any unit after any other. A family is the tied states of one tree: one position in one phone, in any context."""

    family: Array  # for each tied state
    following: Array  # for each tied state: the family that it leaves for. The last family stands for any new unit.
    beyond: Array  # likewise, if it leaves out a state that it may
    is_first: Array  # for each family: whether a unit can start in it

    @classmethod
    def of(cls, graph: Graph, roots: Array, is_optional: Array) -> "UnitLoop":
        states = len(is_optional)
        distinct_roots, family_of_root = np.unique(roots, return_inverse=True)
        unused = len(distinct_roots)
        any_unit = len(distinct_roots) + 1
        families = family_of_root.reshape(roots.shape)[label_of(graph.symbols), : graph.states.shape[1]]
        is_state = graph.states >= 0
        next_families = np.full_like(families, any_unit)
        next_families[:, :-1] = np.where(is_state[:, 1:], families[:, 1:], any_unit)
        loop = cls(
            family=np.full(states, unused, np.int32),
            following=np.full(states, any_unit, np.int32),
            beyond=np.full(states, any_unit, np.int32),
            is_first=np.zeros(any_unit + 1, np.uint8),
        )
        loop.family[graph.states[is_state]] = families[is_state]
        loop.following[graph.states[is_state]] = next_families[is_state]
        beyond = np.where(np.roll(is_optional[graph.states], -1, axis=1), any_unit, next_families)
        loop.beyond[graph.states[is_state]] = beyond[is_state]
        loop.is_first[families[:, 0]] = 1
        return loop


class LookAhead(NamedTuple):
    """Costs that are added for pruning. Each frame's are measured from the cheapest way on."""

    states: Array  # frames x tied states: of going on from that state after that frame
    entries: Array  # per frame: of starting a unit there, on the measure of the frame before


NO_LOOK_AHEAD = LookAhead(states=floats([[0]]), entries=floats([]))


@kernel
def _backward(table: Array, loop: UnitLoop, scale: float, unit_cost: float, best: Array, ahead: LookAhead) -> None:
    weight = np.float32(scale)
    for t in range(len(table) - 1, 0, -1):
        scores = table[t]
        later = ahead.states[t]
        now = ahead.states[t - 1]
        for family in range(len(best)):
            best[family] = FAR
        for i in range(len(now)):
            now[i] = later[i] - weight * scores[i]
        for i in range(len(now)):
            family_of_state = np.uint64(loop.family[i])
            best[family_of_state] = min(best[family_of_state], now[i])
        least = FAR
        entry = FAR
        for family in range(len(best) - 2):
            least = min(least, best[family])
            entry = min(entry, best[family] if loop.is_first[family] else FAR)
        best[-1] = entry + unit_cost
        ahead.entries[t] = entry - least + ENTRY_MARGIN
        for i in range(len(now)):
            now[i] = min(now[i], best[np.uint64(loop.following[i])], best[np.uint64(loop.beyond[i])]) - least


def look_ahead(table: Array, loop: UnitLoop, scale: float) -> LookAhead:
    """`scale` takes the `table`'s log-likelihoods to costs."""
    ahead = LookAhead(states=np.empty(table.shape, np.float32), entries=np.zeros(len(table) + 1, np.float32))
    ahead.states[-1:] = 0
    _backward(table, loop, float(scale), UNIT_COST, np.empty(len(loop.is_first), np.float32), ahead)
    return ahead
