"""Read a path through a lattice as units and states."""

import numpy as np

from dwell.arrays import Array
from dwell.graph.paths import UnitPath
from dwell.graph.search_graph import NO_UNIT, Graph
from dwell.lang.lexicon.units import is_speech
from dwell.search.lattice import Lattice
from dwell.search.trellis import NONE


def _units_of(arcs: Array, graph: Graph) -> Array:
    return np.where(arcs == NONE, NO_UNIT, graph.arcs["unit"][arcs])


def link_units(lattice: Lattice, graph: Graph) -> Array:
    """Each link's unit, or NO_UNIT."""
    return _units_of(lattice.links["arc"], graph)


def speech_links(lattice: Lattice, graph: Graph) -> Array:
    """For each link, whether it has a unit that is neither a pause nor a noise."""
    units = link_units(lattice, graph)
    return np.asarray((units != NO_UNIT) & is_speech(graph.symbols[units]))


def unit_path(lattice: Lattice, graph: Graph, path: Array | None = None) -> UnitPath:
    """By default the best path."""
    path = lattice.best if path is None else path
    all_units = _units_of(lattice.links["arc"][path], graph)
    has_unit = all_units != NO_UNIT
    units = all_units[has_unit]
    links = lattice.links.take(path[has_unit])  # Indexing records is several times slower.
    ends = lattice.frames[links["target"]]
    ends_its_unit = links["state"] == graph.lengths[units] - 1
    starts = np.concatenate([[0], ends[ends_its_unit]])
    states = links["state"].repeat(ends - lattice.frames[links["source"]])
    return UnitPath(
        symbols=graph.symbols[units[ends_its_unit]],
        starts=starts,
        words=lattice.words(path),
        states=states[: starts[-1]],
    )
