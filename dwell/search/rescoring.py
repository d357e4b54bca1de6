"""Put another n-gram's costs on a lattice. Each visit is split by the histories that reach it."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers
from dwell.compiled import helper
from dwell.graph.search_graph import BACK_OFF, NO_WORD, Graph
from dwell.io.kaldi.arpa import END, IMPOSSIBLE
from dwell.lang.ngrams.model import ABSENT, NATS, ROOT, Trie, begin, settle, shorten, step
from dwell.lang.ngrams.pair import NgramPair
from dwell.search.expansion import Passage, expanded, passage
from dwell.search.lattice import Lattice
from dwell.search.trellis import NONE

SENTENCE_END = -3  # A link's *event* is this, BACK_OFF, NO_WORD or a word.
RESCORING_BEAM = 7.0  # The narrowest lattice that is rescored.
# What the words to come may yet make up for. Histories further behind the best one at their visit are dropped.
LEAST_ALLOWANCE = 3.0


class _Rescoring(NamedTuple):
    ngrams: NgramPair
    events: Array  # for each link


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
def _correction(tables: _Rescoring, link: int, word: int, old_history: int, new_history: int) -> Passage:
    ngrams = tables.ngrams
    event = tables.events[link]
    if event == NO_WORD:
        return passage(0.0, word, old_history, new_history)
    if event == BACK_OFF:  # The graph may back off where it need not, so follow the way that it took.
        further_backoffs, shorter = settle(ngrams.old, shorten(ngrams.old, old_history))
        return passage(-NATS * (further_backoffs + ngrams.old.backoffs[old_history]), word, shorter, new_history)
    old_weight, old_after = _advance(ngrams.old, ngrams.old_words, old_history, event)
    new_weight, new_after = _advance(ngrams.new, ngrams.new_words, new_history, event)
    return passage(NATS * (new_weight - old_weight), word, old_after, new_after)


def events_of(lattice: Lattice, graph: Graph) -> Array:
    """For a lattice that a search of `graph` left."""
    links = lattice.links
    backs_off = (links["arc"] != NONE) & (graph.arcs["state"][links["arc"]] == BACK_OFF)
    ends_sentence = (links["target"] == lattice.end) & lattice.finished
    return np.where(ends_sentence, SENTENCE_END, np.where(backs_off, BACK_OFF, links["word"]))


def rescore(lattice: Lattice, events: Array, ngrams: NgramPair) -> Lattice:
    """Exact for every path that is kept, but for the weight of opening a sentence that does not end."""
    start = (begin(ngrams.old)[1], begin(ngrams.new)[1])
    return expanded(lattice, _correction, _Rescoring(ngrams, integers(events)), start, LEAST_ALLOWANCE)
