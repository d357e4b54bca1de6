"""Read a path through a lattice as units and states."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.graph.search_graph import NO_UNIT, NO_WORD, Graph
from dwell.lang.units import (
    PAUSE_LABEL,
    SYLLABLE_END,
    WORD_START,
    Units,
    label_of,
)
from dwell.models.alignments import encode_units
from dwell.search.lattice import Lattice
from dwell.search.trellis import NONE


def link_units(lattice: Lattice, graph: Graph) -> Array:
    """Each link's unit, or NO_UNIT."""
    return np.where(lattice.links["arc"] == NONE, NO_UNIT, graph.arcs["unit"][lattice.links["arc"]])


class UnitPath(NamedTuple):
    symbols: Array
    starts: Array  # each unit's first frame, and the end of the last
    words: Array
    states: Array  # per frame, if the search traced them

    @classmethod
    def of(cls, lattice: Lattice, graph: Graph, path: Array | None = None) -> "UnitPath":
        links = lattice.links[lattice.best if path is None else path]
        words = links["word"][links["word"] != NO_WORD]
        links = links[links["arc"] != NONE]
        units = graph.arcs["unit"][links["arc"]]
        links = links[units != NO_UNIT]
        units = units[units != NO_UNIT]
        ends = lattice.frames[links["target"]]
        leaves = links["state"] == graph.lengths[units] - 1
        starts = np.append(0, ends[leaves])
        states = np.repeat(links["state"], ends - lattice.frames[links["source"]])[: starts[-1]]
        return cls(graph.symbols[units[leaves]], starts, words, states)

    def codes(self) -> Array:
        return encode_units(self.symbols, np.diff(self.starts), self.states)

    def syllables(self, units: Units) -> list[str]:
        return [name for name, _, _ in self.spans(units, SYLLABLE_END)]

    def spans(self, units: Units, closing: int = 0) -> list[tuple[str, int, int]]:
        """Runs of units up to each one that has the `closing` bit, or single units. Pauses are left out."""
        spans = []
        names = list[str]()
        first = 0
        for symbol, start, end in zip(
            self.symbols.tolist(), self.starts.tolist(), self.starts[1:].tolist(), strict=False
        ):
            if label_of(symbol) == PAUSE_LABEL:
                continue
            if not names or symbol & WORD_START:
                names = []
                first = start
            names += units.names[label_of(symbol)].split()
            if not closing or symbol & closing:
                spans.append(("_".join(names) if closing else " ".join(names), first, end))
                names = []
        return spans
