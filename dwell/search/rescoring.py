"""Put another n-gram's costs on a lattice. Each visit is split by the histories that reach it."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Records, integers
from dwell.compiled import helper, kernel
from dwell.graph.search_graph import BACK_OFF, NO_WORD, Graph
from dwell.io.kaldi.arpa import END, IMPOSSIBLE
from dwell.lang.ngrams.model import ABSENT, NATS, ROOT, Trie, begin, settle, shorten, step
from dwell.lang.ngrams.pair import NgramPair
from dwell.search.lattice import Lattice
from dwell.search.pruning import Pruning
from dwell.search.trellis import FINISHED, LINK, NONE, OUT_OF_ROOM, TALLY, VISIT, Trellis, add_link, add_visit, buffer

SENTENCE_END = -3  # A link's *event* is this, BACK_OFF, NO_WORD or a word.
RESCORING_BEAM = 7.0  # The narrowest lattice that is rescored.
# What the words to come may yet make up for. Histories further behind the best one at their visit are dropped.
LEAST_ALLOWANCE = 3.0
MOST_HISTORIES = 64
FIRST_ROOM = 1 << 18


class _Expansion(NamedTuple):
    links: Records
    events: Array  # for each link
    frames: Array  # for each old visit
    allowances: Array  # for each old visit
    end: int
    ngrams: NgramPair
    trellis: Trellis  # A new visit's `node` is its history in the new n-gram, and its `syllables` that in the old.
    least_costs: Array  # for each old visit: that of its best new visit


@helper
def _advance(trie: Trie, numbers: Array, history: int, event: int) -> tuple[float, int]:
    """The event's log probability, and the history after it."""
    if event == SENTENCE_END:
        opening, start = begin(trie)
        return opening + step(trie, history, END)[0], start
    if numbers[event] == ABSENT:
        return IMPOSSIBLE, ROOT
    return step(trie, history, numbers[event])


@helper
def _correction(ngrams: NgramPair, old_history: int, new_history: int, event: int) -> tuple[float, int, int]:
    """The change in a link's cost, and the two histories after it."""
    if event == NO_WORD:
        return 0.0, old_history, new_history
    if event == BACK_OFF:  # The graph may back off where it need not, so follow the way that it took.
        further_backoffs, shorter = settle(ngrams.old, shorten(ngrams.old, old_history))
        return -NATS * (further_backoffs + ngrams.old.backoffs[old_history]), shorter, new_history
    old_weight, old_history = _advance(ngrams.old, ngrams.old_words, old_history, event)
    new_weight, new_history = _advance(ngrams.new, ngrams.new_words, new_history, event)
    return NATS * (new_weight - old_weight), old_history, new_history


@helper
def _visit_with(expansion: _Expansion, old_visit: int, old_history: int, new_history: int, is_best: bool) -> int:
    """The copy of a visit that has these histories. NONE if it would be one too many."""
    trellis = expansion.trellis
    index = trellis.visit_of[old_visit]
    rivals = 0
    while index != NONE:
        visit = trellis.visits[index]
        if visit.node == new_history and visit.syllables == old_history:
            return int(index)
        index = visit.rival
        rivals += 1
    if rivals >= MOST_HISTORIES and not is_best:
        return NONE
    index = add_visit(trellis, new_history, expansion.frames[old_visit])
    if not trellis.tally[0].is_full:
        trellis.visits[index].syllables = old_history
        trellis.visits[index].rival = trellis.visit_of[old_visit]
        trellis.visit_of[old_visit] = index
    return index


@helper
def _copy_link(expansion: _Expansion, link_index: int, source_index: int) -> None:
    """From one copy of the link's source, unless it leads too far behind the best path."""
    trellis = expansion.trellis
    link = expansion.links[link_index]
    source = trellis.visits[source_index]
    event = expansion.events[link_index]
    change, old_history, new_history = _correction(expansion.ngrams, source.syllables, source.node, event)
    link_cost = link.graph + link.acoustic + (trellis.weights.word_penalty if link.word != NO_WORD else 0)
    cost = source.cost + link_cost + change
    least = expansion.least_costs[link.target]
    if not cost <= least + expansion.allowances[link.target]:
        return
    if link.target == expansion.end:
        old_history = ROOT
        new_history = ROOT
    target = _visit_with(expansion, link.target, old_history, new_history, cost < least)
    if target == NONE:
        return
    expansion.least_costs[link.target] = min(least, cost)
    new_link = trellis.links[add_link(trellis, source_index, target, cost)]
    new_link.arc = link.arc
    new_link.state = link.state
    new_link.word = link.word
    new_link.graph = link.graph + change
    new_link.acoustic = link.acoustic


@kernel
def _expand(expansion: _Expansion) -> int:
    """Links come in an order in which all those into a visit come before all those out of it."""
    trellis = expansion.trellis
    _, old_history = begin(expansion.ngrams.old)
    _, new_history = begin(expansion.ngrams.new)
    trellis.visits[_visit_with(expansion, 0, old_history, new_history, is_best=True)].cost = 0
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


def events_of(lattice: Lattice, graph: Graph) -> Array:
    """For a lattice that a search of `graph` left."""
    links = lattice.links
    backs_off = (links["arc"] != NONE) & (graph.arcs["state"][links["arc"]] == BACK_OFF)
    ends_sentence = (links["target"] == lattice.end) & lattice.finished
    return np.where(ends_sentence, SENTENCE_END, np.where(backs_off, BACK_OFF, links["word"]))


def rescore(lattice: Lattice, events: Array, ngrams: NgramPair) -> Lattice:
    """Exact for every path that is kept, but for the weight of opening a sentence that does not end."""
    allowances = np.maximum(lattice.beam - lattice.shortfalls(), LEAST_ALLOWANCE)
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
            events=integers(events),
            frames=integers(lattice.frames),
            allowances=allowances,
            end=lattice.end,
            ngrams=ngrams,
            trellis=trellis,
            least_costs=np.full(len(lattice.frames), np.inf),
        )
        if _expand(expansion) == FINISHED:
            return Lattice.of(trellis, lattice.finished)._replace(searched=lattice.searched)
        room *= 4
