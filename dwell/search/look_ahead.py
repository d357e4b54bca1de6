"""Acoustic look-ahead: how well the speech that follows can suit each state, if any unit may follow any other.

A network scores every state of every frame, so one backward pass gives this. The search prunes by a path's cost so far
plus its state's look-ahead. The costs of the paths that survive are unchanged.
"""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers
from dwell.compiled import kernel
from dwell.graph.search_graph import Graph
from dwell.lang.units import label_of

UNIT_COST = 3.0  # Stands in for the language model and the lexicon, at each new unit.
ENTRY_MARGIN = np.float32(1.5)  # Paths between units fan out most, so their beam is narrower by this.
FAR = np.float32(1e30)


class Loop(NamedTuple):
    """A family is the tied states of one tree: one position in one phone, in any context."""

    family: Array  # per tied state
    following: Array  # per tied state: the family that it leaves for. The last family stands for any new unit.
    first: Array  # per family: whether a unit can start in it

    @classmethod
    def of(cls, graph: Graph, roots: Array, states: int) -> "Loop":
        names, families = np.unique(roots, return_inverse=True)
        unused = len(names)
        any_unit = len(names) + 1
        own = families.reshape(roots.shape)[label_of(graph.symbols), : graph.states.shape[1]]
        present = graph.states >= 0
        after = np.full_like(own, any_unit)
        after[:, :-1] = np.where(present[:, 1:], own[:, 1:], any_unit)
        family = np.full(states, unused)
        following = np.full(states, any_unit)
        first = np.zeros(any_unit + 1, np.uint8)
        family[graph.states[present]] = own[present]
        following[graph.states[present]] = after[present]
        first[own[:, 0]] = 1
        return cls(integers(family), integers(following), first)


class LookAhead(NamedTuple):
    """Costs that are added for pruning. Each frame's are measured from the cheapest way on."""

    states: Array  # frames x tied states: of going on from that state after that frame
    entries: Array  # per frame: of starting a unit there, on the measure of the frame before


NO_LOOK_AHEAD = LookAhead(floats([[0]]), floats([]))


@kernel
def _backward(table: Array, loop: Loop, scale: float, unit_cost: float, best: Array, ahead: LookAhead) -> None:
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
            own = np.uint64(loop.family[i])
            best[own] = min(best[own], now[i])
        least = entry = FAR
        for family in range(len(best) - 2):
            least = min(least, best[family])
            entry = min(entry, best[family] if loop.first[family] else FAR)
        best[-1] = entry + unit_cost
        ahead.entries[t] = entry - least + ENTRY_MARGIN
        for i in range(len(now)):
            now[i] = min(now[i], best[np.uint64(loop.following[i])]) - least


def look_ahead(table: Array, loop: Loop, scale: float) -> LookAhead:
    """`scale` takes the `table`'s log-likelihoods to costs."""
    ahead = LookAhead(np.empty(table.shape, np.float32), np.zeros(len(table) + 1, np.float32))
    ahead.states[-1:] = 0
    _backward(table, loop, float(scale), UNIT_COST, np.empty(len(loop.first), np.float32), ahead)
    return ahead
