"""A graph for recognition, with its words."""

import itertools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from dwell.graph.junctions import Junctions
from dwell.graph.search_graph import NO_UNIT, NO_WORD, Graph
from dwell.graph.spelling_loop import KnownSounds, SpellingLoop
from dwell.lang.lexicon.letters import fold
from dwell.lang.ngrams.model import SPELT, NgramModel
from dwell.lang.ngrams.pair import NgramPair
from dwell.models.acoustic import AcousticModel

HIDING_COST = 1e4


class DecodingGraph(NamedTuple):
    graph: Graph
    words: list[str]
    # If the graph holds a pruned n-gram: that one, and the whole one.
    pruned: NgramModel | None = None
    whole: NgramModel | None = None
    junctions: Junctions | None = None  # Graphs before format 6 do not list theirs.
    added: int = 0  # So many of the last words were joined to it, and are in no n-gram.
    loop: SpellingLoop | None = None  # If its vocabulary is open.

    def rescoring_ngrams(self) -> NgramPair | None:
        if self.pruned and self.whole:
            return NgramPair.of(old=self.pruned, new=self.whole, words=self.words, added=self.added)
        return None

    def without(self, words: Collection[str]) -> "DecodingGraph":
        """In which these words can only be spelt, as if they had never been seen."""
        if not (words and self.loop):
            return self
        is_hidden = np.array([*(word in words for word in self.words), False])  # The last is for NO_WORD.
        arcs = self.graph.arcs.copy()
        arcs["cost"][is_hidden[arcs["word"]]] += HIDING_COST
        sources = np.repeat(np.arange(len(self.graph.nodes) - 1), np.diff(self.graph.nodes["first"]))
        graph = self.graph._replace(arcs=arcs[np.lexsort((arcs["cost"], arcs["unit"] != NO_UNIT, sources))])
        text, numbers = self.loop.known
        known = KnownSounds(text, np.where(is_hidden[numbers], NO_WORD, numbers))
        return self._replace(graph=graph, loop=SpellingLoop(self.loop.word, self.loop.spelling, known, self.loop.units))

    def only_spells(self, model: AcousticModel) -> bool:
        """As a pretrained model's does with no language model. Its own words are then the letters."""
        own_words = itertools.islice(self.words, len(self.words) - self.added)
        return model.is_pretrained and all(word == SPELT or fold(word) in model.units.labels for word in own_words)
