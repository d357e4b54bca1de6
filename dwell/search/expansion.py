"""Split a lattice's visits by what the paths to them have said. A *history* is any two numbers that stand for that."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dwell.arrays import Array, Records, integers
from dwell.compiled import helper, kernel
from dwell.graph.search_graph import NO_WORD
from dwell.search.lattice import Lattice
from dwell.search.pruning import Pruning
from dwell.search.trellis import FINISHED, LINK, NONE, OUT_OF_ROOM, TALLY, VISIT, Trellis, add_link, add_visit, buffer

MOST_HISTORIES = 64
FIRST_ROOM = 1 << 18


class Passage(NamedTuple):
    """What a link does to a path."""

    change: np.float64  # In its cost.
    word: np.int64
    history: np.int64
    second_history: np.int64


@helper
def passage(change: float, word: int, history: int, second_history: int = 0) -> Passage:
    """All of a helper's results must have the same types."""
    return Passage(np.float64(change), np.int64(word), np.int64(history), np.int64(second_history))


# A helper. It takes tables of its own, a link's index and word, and the history before that link.
Follow = Callable[[Any, int, int, int, int], Passage]


class _Expansion(NamedTuple):
    links: Records
    frames: Array  # for each old visit
    allowances: Array  # for each old visit
    end: int
    follow: Follow
    tables: Any
    trellis: Trellis  # A new visit's `node` and `syllables` hold its history.
    least_costs: Array  # for each old visit: that of its best new visit


@helper
def _visit_with(expansion: _Expansion, old_visit: int, history: int, second_history: int, is_best: bool) -> int:
    """The copy of a visit that has this history. NONE if it would be one too many."""
    trellis = expansion.trellis
    index = trellis.visit_of[old_visit]
    rivals = 0
    while index != NONE:
        visit = trellis.visits[index]
        if visit.node == history and visit.syllables == second_history:
            return int(index)
        index = visit.rival
        rivals += 1
    if rivals >= MOST_HISTORIES and not is_best:
        return NONE
    index = add_visit(trellis, history, expansion.frames[old_visit])
    if not trellis.tally[0].is_full:
        trellis.visits[index].syllables = second_history
        trellis.visits[index].rival = trellis.visit_of[old_visit]
        trellis.visit_of[old_visit] = index
    return index


@helper
def _copy_link(expansion: _Expansion, link_index: int, source_index: int) -> None:
    """From one copy of the link's source, unless it leads too far behind the best path."""
    trellis = expansion.trellis
    link = expansion.links[link_index]
    source = trellis.visits[source_index]
    after = expansion.follow(expansion.tables, link_index, link.word, source.node, source.syllables)
    link_cost = link.graph + link.acoustic + (trellis.weights.word_penalty if after.word != NO_WORD else 0)
    cost = source.cost + link_cost + after.change
    least = expansion.least_costs[link.target]
    if not cost <= least + expansion.allowances[link.target]:
        return
    goes_on = link.target != expansion.end
    target = _visit_with(expansion, link.target, after.history * goes_on, after.second_history * goes_on, cost < least)
    if target == NONE:
        return
    expansion.least_costs[link.target] = min(least, cost)
    new_link = trellis.links[add_link(trellis, source_index, target, cost)]
    new_link.arc = link.arc
    new_link.state = link.state
    new_link.word = after.word
    new_link.graph = link.graph + after.change
    new_link.acoustic = link.acoustic


@kernel
def _expand(expansion: _Expansion, history: int, second_history: int) -> int:
    """Links come in an order in which all those into a visit come before all those out of it."""
    trellis = expansion.trellis
    trellis.visits[_visit_with(expansion, 0, history, second_history, is_best=True)].cost = 0
    expansion.least_costs[0] = 0
    for link_index in range(len(expansion.links)):
        old_source = expansion.links[link_index].source
        index = trellis.visit_of[old_source]
        while index != NONE:
            if trellis.visits[index].cost <= expansion.least_costs[old_source] + expansion.allowances[old_source]:
                _copy_link(expansion, link_index, index)
                if trellis.tally[0].is_full:
                    return OUT_OF_ROOM
            index = trellis.visits[index].rival
    trellis.tally[0].end = trellis.visit_of[expansion.end]
    return FINISHED


def expanded(lattice: Lattice, follow: Follow, tables: Any, start: tuple[int, int], least_allowance: float) -> Lattice:
    """A history is dropped when it is further behind the best one at its visit than the lattice's beam allows, and
    further than `least_allowance`.
    """
    allowances = np.maximum(lattice.beam - lattice.shortfalls(), least_allowance)
    room = FIRST_ROOM
    while True:
        trellis = Trellis(
            weights=lattice.weights,
            pruning=Pruning(beam=np.inf, max_active=0, lattice_beam=lattice.beam),
            visits=buffer("visits", room, VISIT),  # The search's buffers are free: its lattice was copied out.
            links=buffer("links", room, LINK),
            histories=np.zeros((0, 0), np.float32),
            visit_of=np.full(len(lattice.frames), NONE, np.int32),
            tally=np.zeros(1, TALLY),
        )
        expansion = _Expansion(
            links=lattice.links,
            frames=integers(lattice.frames),
            allowances=allowances,
            end=lattice.end,
            follow=follow,
            tables=tables,
            trellis=trellis,
            least_costs=np.full(len(lattice.frames), np.inf),
        )
        if _expand(expansion, *map(int, start)) == FINISHED:
            return Lattice.of(trellis, lattice.finished)._replace(searched=lattice.searched)
        room *= 4
