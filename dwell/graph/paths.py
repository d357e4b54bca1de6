"""A path through a graph, as units and states."""

import itertools
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.lang.lexicon.units import PAUSE_LABEL, SYLLABLE_END, WORD_START, Units, label_of
from dwell.models.alignments import Segmentation, encode_units
from dwell.models.tree import Tree


class NamedFrames(NamedTuple):
    name: str
    first: int
    last: int  # The frame after it.


class UnitPath(NamedTuple):
    symbols: Array
    starts: Array  # each unit's first frame, and the end of the last
    words: Array
    states: Array  # for each frame, if the search traced them

    def codes(self) -> Array:
        return encode_units(self.symbols, np.diff(self.starts), self.states)

    def tied_states(self, tree: Tree) -> Array:
        """Of each unit, in its context."""
        lengths = np.ones(len(self.symbols), int)
        return tree.tied_states(Segmentation.of(encode_units(self.symbols, lengths, 0 * lengths)).contexts)

    def syllables(self, units: Units) -> list[str]:
        return [span.name for span in self.spans(units, SYLLABLE_END)]

    def spans(self, units: Units, closing: int = 0) -> list[NamedFrames]:
        """Runs of units up to each one that has the `closing` bit, or single units. Pauses are left out."""
        separator = "_" if closing else " "
        spans = []
        phones: list[str] = []
        first = 0
        for symbol, (start, end) in zip(self.symbols.tolist(), itertools.pairwise(self.starts.tolist()), strict=True):
            if label_of(symbol) == PAUSE_LABEL:
                continue
            if not phones or symbol & WORD_START:
                phones = []
                first = start
            phones += units.names[label_of(symbol)].split()
            if not closing or symbol & closing:
                spans.append(NamedFrames(separator.join(phones), first, end))
                phones = []
        return spans
