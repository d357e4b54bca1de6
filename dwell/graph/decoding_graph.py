"""A graph for recognition, with its words."""

from typing import NamedTuple

from dwell.graph.junctions import Junctions
from dwell.graph.search_graph import Graph
from dwell.lang.ngrams.model import NgramModel
from dwell.lang.ngrams.pair import NgramPair


class DecodingGraph(NamedTuple):
    graph: Graph
    words: list[str]
    # If the graph holds a pruned n-gram: that one, and the whole one.
    pruned: NgramModel | None = None
    whole: NgramModel | None = None
    junctions: Junctions | None = None  # Graphs before format 6 do not list theirs.
    added: int = 0  # So many of the last words were joined to it, and are in no n-gram.

    def rescoring_ngrams(self) -> NgramPair | None:
        if self.pruned and self.whole:
            return NgramPair.of(old=self.pruned, new=self.whole, words=self.words, added=self.added)
        return None
