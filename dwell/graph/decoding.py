"""The decoding graph: the lexicon's prefix tree composed with an n-gram, in cross-word context."""

import math
from collections import Counter
from dataclasses import dataclass

import kaldifst
import numpy as np

from dwell.checks import check_settings
from dwell.errors import DwellError
from dwell.graph import fsts
from dwell.graph.context import in_context
from dwell.graph.grammar import grammar_fst
from dwell.graph.search_graph import NO_UNIT, ArcList, Graph, make_graph
from dwell.graph.transcript import PAUSE_COST, Spellings
from dwell.io.arpa import NgramModel
from dwell.lang.lexicon import Lexicon
from dwell.lang.units import PAUSE_LABEL, PAUSE_SYMBOL, PLACES, Units
from dwell.models.tree import Tree

_BETWEEN, _AFTER_WORD, _PAUSING = 1, 0, 2  # States of the lexicon transducer. It starts after a word.


@dataclass(frozen=True)
class GraphOptions:
    word_tree: bool = True
    pause_probability: float = 0.5

    def __post_init__(self) -> None:
        check_settings(self, {"pause_probability": (1e-15, 1 - 1e-15)})


def _lexicon_fst(words: list[Spellings], first_mark: int, pause_probability: float) -> fsts.Fst:
    """Labels are symbols plus 1. Marks from `first_mark` up tell apart back-off and homophones."""
    backoff_word = len(words) + 1
    arcs: list[fsts.Arc] = [
        (_BETWEEN, _BETWEEN, first_mark, backoff_word, 0.0),
        (_AFTER_WORD, _BETWEEN, 0, 0, -math.log1p(-pause_probability)),
        (_AFTER_WORD, _PAUSING, PAUSE_SYMBOL + 1, 0, -math.log(pause_probability)),
        (_PAUSING, _PAUSING, PAUSE_SYMBOL + 1, 0, PAUSE_COST),
        (_PAUSING, _BETWEEN, 0, 0, 0.0),
    ]
    uses = Counter(symbols for spellings in words for symbols in spellings)
    marked: Counter[tuple[int, ...]] = Counter()
    free = _PAUSING + 1
    for word, spellings in enumerate(words, 1):
        for symbols, probability in spellings.items():
            labels = [symbol + 1 for symbol in symbols]
            if uses[symbols] > 1:
                marked[symbols] += 1
                labels.append(first_mark + marked[symbols])
            chain = [_BETWEEN, *range(free, free + len(labels) - 1), _AFTER_WORD]
            free += len(labels) - 1
            arcs.append((chain[0], chain[1], labels[0], word, -math.log(probability)))
            arcs += [(chain[i], chain[i + 1], labels[i], 0, 0.0) for i in range(1, len(labels))]
    return fsts.from_arcs(arcs, {_BETWEEN: 0.0}, _AFTER_WORD)


def usable_words(lexicon: Lexicon, model: NgramModel, units: Units) -> dict[str, Spellings]:
    spellings = ((word, units.spellings(lexicon, word)) for word in model.words if not lexicon.is_filler(word))
    return {word: found for word, found in spellings if found}


def build_graph(
    words: dict[str, Spellings], model: NgramModel, tree: Tree, options: GraphOptions | None = None
) -> Graph:
    """An arc's word is its position in `words`."""
    options = options or GraphOptions()
    if not words:
        raise DwellError(
            "no word of the language model can be spelt by the lexicon in the model's units. "
            "Check that they belong together."
        )
    fsts.check_size(sum(map(len, model.orders)) + sum(len(s) for found in words.values() for s in found))
    first_mark = len(tree.roots) * PLACES + 1
    lexicon = _lexicon_fst(list(words.values()), first_mark, options.pause_probability)
    grammar = grammar_fst(model, {word: number for number, word in enumerate(words, 1)}, len(words) + 1)
    kaldifst.arcsort(lexicon, sort_type="olabel")
    kaldifst.arcsort(grammar, sort_type="ilabel")
    fst = kaldifst.compose(lexicon, grammar)
    if not fst.num_states:
        raise DwellError("the language model allows no sentence of the lexicon's words. Check that it can reach </s>.")
    if options.word_tree:
        fsts.shrink(fst)
    flat, symbols = fsts.to_arrays(fst), np.arange(first_mark - 1)
    states = tree.tied_states(np.pad(symbols[:, None], ((0, 0), (1, 1)), constant_values=PAUSE_LABEL))
    units = np.where(flat.inputs >= first_mark, NO_UNIT, flat.inputs - 1)
    arcs = ArcList(flat.sources, flat.targets, units, flat.outputs - 1, flat.costs)
    graph = make_graph(arcs, flat.finals, symbols, states, flat.start)
    return in_context(graph, tree) if tree.uses_context else graph
