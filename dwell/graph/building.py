"""The decoding graph: the lexicon's prefix tree composed with an n-gram, in cross-word context."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dwell.arrays import Array, integers
from dwell.checks import check_settings
from dwell.errors import DwellError
from dwell.graph.context import in_context
from dwell.graph.decoding_graph import DecodingGraph
from dwell.graph.grammar import make_grammar
from dwell.graph.search_graph import NO_WORD, check_size, make_graph
from dwell.graph.spelling_loop import KnownSounds, SpellingLoop, loop_arcs
from dwell.graph.transcript import Spellings
from dwell.graph.word_trees import junctions_of, spell_grammar
from dwell.io.kaldi.arpa import MARKERS
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.spelling import SpellingModel
from dwell.lang.lexicon.units import PAUSE_LABEL, PLACES, Units
from dwell.lang.ngrams.model import SPELT, NgramModel, unigram_model
from dwell.lang.ngrams.pruning import prune
from dwell.limits import GRAPH_NGRAMS
from dwell.models.tree import Tree


@dataclass(frozen=True)
class GraphOptions:
    word_tree: bool = True
    pause_probability: float = 0.5
    graph_ngrams: int = GRAPH_NGRAMS

    def __post_init__(self) -> None:
        check_settings(self, {"pause_probability": (1e-15, 1 - 1e-15)})


def usable_words(lexicon: Lexicon, model: NgramModel, units: Units) -> dict[str, Spellings]:
    spellings = ((word, units.spellings(lexicon, word)) for word in model.producible() if not lexicon.is_filler(word))
    return {word: found for word, found in spellings if found}


def _numbers(words: Iterable[str], model: NgramModel) -> Array:
    """For each of the model's words, its position in `words`."""
    numbers = {word: number for number, word in enumerate(words)}
    return integers([numbers.get(word, NO_WORD) for word in model.words])


def spelling_loop(
    words: dict[str, Spellings], model: NgramModel, spelling: SpellingModel | None, units: Units
) -> SpellingLoop | None:
    """For a graph of `words`, if its vocabulary is open. Whole syllables cannot spell."""
    if not spelling or units.whole_syllables or SPELT not in model.words:
        return None
    return SpellingLoop(len(words), spelling, KnownSounds.of(list(words.values())), units)


def build_graph(
    words: dict[str, Spellings], model: NgramModel, tree: Tree, options: GraphOptions, loop: SpellingLoop | None = None
) -> DecodingGraph:
    """With the whole n-gram. An arc's word is its position in `words`. The `loop`'s comes after those."""
    if not words:
        raise DwellError(
            "no word of the language model can be spelt by the lexicon in the model's units. "
            "Check that they belong together."
        )
    check_size(sum(model.counts) + sum(len(symbols) for spellings in words.values() for symbols in spellings))
    words = words | {SPELT: {}} if loop else words
    grammar = make_grammar(model, _numbers(words, model))
    symbols = np.arange(len(tree.roots) * PLACES)
    inside = loop_arcs(loop.spelling.sounds, loop.units) if loop else None
    spellings = list(words.values())
    arcs, finals, start = spell_grammar(grammar, spellings, options.word_tree, options.pause_probability, inside)
    states = tree.tied_states(np.pad(symbols[:, None], ((0, 0), (1, 1)), constant_values=PAUSE_LABEL))
    graph = make_graph(arcs, finals, symbols, states, start)
    junctions = junctions_of(grammar, graph, options.pause_probability)
    del grammar, arcs
    if tree.uses_context:
        graph, junctions = in_context(graph, junctions, tree)
    return DecodingGraph(graph, list(words), junctions=junctions, loop=loop)


def word_loop(words: dict[str, Spellings], tree: Tree, options: GraphOptions) -> DecodingGraph:
    """Any word after any other, all equally likely."""
    probability = 1 / (len(words) + 1)
    return build_graph(words, unigram_model(dict.fromkeys(words, probability), end=probability), tree, options)


def build_decoding_graph(
    words: dict[str, Spellings], model: NgramModel, tree: Tree, options: GraphOptions, loop: SpellingLoop | None = None
) -> DecodingGraph:
    """A model that is too large for the graph is pruned for it."""
    if sum(model.counts[1:]) <= options.graph_ngrams:
        return build_graph(words, model, tree, options, loop)
    usable = _numbers(words, model) != NO_WORD
    usable[: len(MARKERS)] = True
    pruned = prune(model, usable, options.graph_ngrams)
    return build_graph(words, pruned, tree, options, loop)._replace(pruned=pruned, whole=model)
