"""An n-gram model as an acceptor: a state for each history, with back-off arcs between them."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers
from dwell.errors import DwellError
from dwell.graph.search_graph import BACK_OFF, NO_UNIT, NO_WORD, ArcList
from dwell.io.kaldi.arpa import END
from dwell.lang.ngrams.model import ROOT, NgramModel, begin, look_up, to_costs


class Grammar(NamedTuple):
    arcs: ArcList  # Each has a word, or backs off.
    finals: Array
    start: int
    root: int | None  # The state with no history, unless no sentence passes it.


def _reachable(sources: Array, targets: Array, starts: Array, states: int) -> Array:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    ends = np.append(sources, np.full(len(starts), states)), np.append(targets, starts)
    links = csr_array((np.ones(len(ends[0])), tuple(map(integers, ends))), (states + 1, states + 1))
    reached = np.zeros(states + 1, bool)
    reached[breadth_first_order(links, states, return_predecessors=False)] = True
    return reached[:states]


def _trimmed(arcs: ArcList, finals: Array, start: int) -> Grammar:
    """Only the states on the way of some sentence."""
    useful = _reachable(arcs.sources, arcs.targets, np.array([start]), len(finals))
    useful &= _reachable(arcs.targets, arcs.sources, np.flatnonzero(finals < np.inf), len(finals))
    arcs = arcs.chosen(useful[arcs.sources] & useful[arcs.targets])
    numbers = np.cumsum(useful, dtype=np.int32) - 1
    if not (arcs.words != NO_WORD).any():
        raise DwellError("the language model allows no sentence of the lexicon's words. Check that it can reach </s>.")
    arcs = arcs._replace(sources=numbers[arcs.sources], targets=numbers[arcs.targets])
    return Grammar(arcs, floats(finals[useful]), int(numbers[start]), int(numbers[ROOT]) if useful[ROOT] else None)


def ngram_arcs(model: NgramModel, numbers: Array) -> ArcList:
    """Between the trie's histories. `numbers` has one for each of the model's words, or NO_WORD to leave it out."""
    trie = model.trie
    nodes = slice(1, model.starts[-1])
    sources = model.parents(nodes)
    words = trie.words[nodes]
    weights, targets = look_up(trie, sources, words, stepping=True)
    is_followed = np.diff(trie.first) > 0
    histories = np.flatnonzero(is_followed)[1:]
    backoffs = trie.backoffs[histories]
    shorter = trie.shorter[histories]
    while (passed := ~is_followed[shorter] & (shorter != ROOT)).any():  # As `settle` does.
        backoffs[passed] += trie.backoffs[shorter[passed]]
        shorter[passed] = trie.shorter[shorter[passed]]
    arcs = ArcList(
        sources=np.append(sources, histories),
        targets=np.append(targets, shorter),
        units=np.repeat([NO_UNIT, BACK_OFF], [len(words), len(histories)]),
        words=np.append(numbers[words], np.full(len(histories), NO_WORD)),
        costs=floats(to_costs(np.append(weights, backoffs))),
    )
    return arcs.chosen((arcs.costs < np.inf) & ((arcs.words != NO_WORD) | (arcs.units == BACK_OFF)))


def make_grammar(model: NgramModel, numbers: Array) -> Grammar:
    """`numbers` are as for `ngram_arcs`."""
    trie = model.trie
    opening, start = begin(trie)
    ends = 1 + np.flatnonzero(trie.words[1:] == END)
    finals = np.full(len(trie.backoffs), np.inf)
    finals[model.parents(ends)] = to_costs(trie.probabilities[ends] + opening)
    return _trimmed(ngram_arcs(model, numbers), finals, start)
