"""A graph for recognition, with its words."""

from typing import NamedTuple

from dwell.graph.search_graph import Graph
from dwell.lang.ngrams.model import NgramModel
from dwell.lang.ngrams.pair import NgramPair


class DecodingGraph(NamedTuple):
    graph: Graph
    words: list[str]
    # If the graph holds a pruned n-gram: that one, and the whole one.
    pruned: NgramModel | None = None
    whole: NgramModel | None = None

    def rescoring_ngrams(self) -> NgramPair | None:
        if self.pruned and self.whole:
            return NgramPair.of(old=self.pruned, new=self.whole, words=self.words)
        return None
