"""Put another n-gram's costs on a lattice. Each visit is split by the histories that reach it."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Records, integers
from dwell.compiled import helper, kernel
from dwell.graph.search_graph import BACK_OFF, NO_WORD, Graph
from dwell.io.arpa import END, IMPOSSIBLE
from dwell.lang.ngrams import ABSENT, NATS, ROOT, Trie, begin, settle, shorten, step
from dwell.lang.replacement import Replacement
from dwell.search.lattice import Lattice
from dwell.search.trellis import LINK, NONE, TALLY, VISIT, Trellis, add_link, add_visit, buffer

SENTENCE_END = -3  # A link's *event* is this, BACK_OFF, NO_WORD or a word.
RESCORING_BEAM = 7.0  # The narrowest lattice that is rescored.
# What the words to come may yet make up for. Histories further behind the best one at their visit are dropped.
LEAST_ALLOWANCE = 3.0
MOST_HISTORIES = 64


class _Expansion(NamedTuple):
    links: Records
    events: Array  # per link
    frames: Array  # per old visit
    allowances: Array  # per old visit
    penalty: float
    models: Replacement
    trellis: Trellis  # A new visit's `node` is its history in the new n-gram, and its `count` that in the old.
    least: Array  # per old visit: the cost of its best new visit


@helper
def _advance(trie: Trie, numbers: Array, history: int, event: int) -> tuple[float, int]:
    if event == SENTENCE_END:
        opening, start = begin(trie)
        return opening + step(trie, history, END)[0], start
    if numbers[event] == ABSENT:
        return IMPOSSIBLE, ROOT
    return step(trie, history, numbers[event])


@helper
def _correction(models: Replacement, old: int, new: int, event: int) -> tuple[float, int, int]:
    """The change in a link's cost, and the two histories after it."""
    if event == NO_WORD:
        return 0.0, old, new
    if event == BACK_OFF:  # The graph may back off where it need not, so follow the way that it took.
        paid, shorter = settle(models.old, shorten(models.old, old))
        return -NATS * (paid + models.old.backoffs[old]), shorter, new
    taken, old = _advance(models.old, models.old_words, old, event)
    given, new = _advance(models.new, models.new_words, new, event)
    return NATS * (given - taken), old, new


@helper
def _visit_with(e: _Expansion, target: int, old: int, new: int, is_best: bool) -> int:
    index = e.trellis.visit_of[target]
    rivals = 0
    while index != NONE:
        visit = e.trellis.visits[index]
        if visit.node == new and visit.count == old:
            return int(index)
        index = visit.rival
        rivals = rivals + 1
    if rivals >= MOST_HISTORIES and not is_best:
        return NONE
    index = add_visit(e.trellis, new, e.frames[target])
    if not e.trellis.tally[0].full:
        e.trellis.visits[index].count = old
        e.trellis.visits[index].rival = e.trellis.visit_of[target]
        e.trellis.visit_of[target] = index
    return index


@kernel
def _expand(e: _Expansion, end: int) -> int:
    """Links come in an order in which all those into a visit come before all those out of it."""
    trellis = e.trellis
    start = trellis.visits[_visit_with(e, 0, begin(e.models.old)[1], begin(e.models.new)[1], True)]
    start.cost = e.least[0] = 0
    for place in range(len(e.links)):
        link = e.links[place]
        own = link.graph + link.acoustic + (e.penalty if link.word != NO_WORD else 0)
        index = trellis.visit_of[link.source]
        while index != NONE:
            source = trellis.visits[index]
            if source.cost <= e.least[link.source] + e.allowances[link.source]:
                change, old, new = _correction(e.models, source.count, source.node, e.events[place])
                cost = source.cost + own + change
                least = e.least[link.target]
                old, new = (ROOT, ROOT) if link.target == end else (old, new)
                near = cost <= least + e.allowances[link.target]
                target = _visit_with(e, link.target, old, new, cost < least) if near else NONE
                if target != NONE:
                    e.least[link.target] = min(least, cost)
                    made = trellis.links[add_link(trellis, index, target, cost)]
                    made.arc = link.arc
                    made.state = link.state
                    made.word = link.word
                    made.graph = link.graph + change
                    made.acoustic = link.acoustic
                    if trellis.tally[0].full:
                        return 0
            index = source.rival
    trellis.tally[0].end = trellis.visit_of[end]
    return 1


def events_of(lattice: Lattice, graph: Graph) -> Array:
    """For a lattice that a search of `graph` left."""
    links = lattice.links
    events = np.where((links["arc"] != NONE) & (graph.arcs["state"][links["arc"]] == BACK_OFF), BACK_OFF, links["word"])
    return np.where((links["target"] == lattice.end) & lattice.finished, SENTENCE_END, events)


def rescore(lattice: Lattice, events: Array, models: Replacement) -> Lattice:
    """Exact for every path that is kept, but for the weight of opening a sentence that does not end."""
    weights = lattice.weights
    room = 1 << 18
    allowances = np.maximum(weights.lattice_beam - lattice.shortfalls(), LEAST_ALLOWANCE)
    while True:
        visit_of = np.full(len(lattice.frames), NONE, np.int32)
        tally = np.zeros(1, TALLY)
        # The search's buffers are free: its lattice was copied out of them.
        trellis = Trellis(buffer("visits", room, VISIT), buffer("links", room, LINK), np.zeros((0, 0)), visit_of, tally)
        parts = lattice.links, integers(events), integers(lattice.frames), allowances, weights.penalty
        if _expand(_Expansion(*parts, models, trellis, np.full(len(visit_of), np.inf)), lattice.end):
            return Lattice.of(trellis, weights, lattice.finished)._replace(searched=lattice.searched)
        room *= 4
