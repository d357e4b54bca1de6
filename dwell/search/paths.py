"""Read a path through a lattice as units and states."""

import itertools
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.graph.search_graph import NO_UNIT, Graph
from dwell.lang.lexicon.units import (
    PAUSE_LABEL,
    SYLLABLE_END,
    WORD_START,
    Units,
    is_speech,
    label_of,
)
from dwell.models.alignments import encode_units
from dwell.search.lattice import Lattice
from dwell.search.trellis import NONE


def link_units(lattice: Lattice, graph: Graph) -> Array:
    """Each link's unit, or NO_UNIT."""
    return np.where(lattice.links["arc"] == NONE, NO_UNIT, graph.arcs["unit"][lattice.links["arc"]])


def speech_links(lattice: Lattice, graph: Graph) -> Array:
    """For each link, whether it has a unit that is neither a pause nor a noise."""
    units = link_units(lattice, graph)
    return np.asarray((units != NO_UNIT) & is_speech(graph.symbols[units]))


class NamedFrames(NamedTuple):
    name: str
    first: int
    last: int  # The frame after it.


class UnitPath(NamedTuple):
    symbols: Array
    starts: Array  # each unit's first frame, and the end of the last
    words: Array
    states: Array  # for each frame, if the search traced them

    @classmethod
    def of(cls, lattice: Lattice, graph: Graph, path: Array | None = None) -> "UnitPath":
        """By default the best path."""
        path = lattice.best if path is None else path
        links = lattice.links[path]
        links = links[links["arc"] != NONE]
        links = links[graph.arcs["unit"][links["arc"]] != NO_UNIT]
        units = graph.arcs["unit"][links["arc"]]
        ends = lattice.frames[links["target"]]
        ends_its_unit = links["state"] == graph.lengths[units] - 1
        starts = np.append(0, ends[ends_its_unit])
        states = np.repeat(links["state"], ends - lattice.frames[links["source"]])
        return cls(
            symbols=graph.symbols[units[ends_its_unit]],
            starts=starts,
            words=lattice.words(path),
            states=states[: starts[-1]],
        )

    def codes(self) -> Array:
        return encode_units(self.symbols, np.diff(self.starts), self.states)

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
