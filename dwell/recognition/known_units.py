"""Score a lattice again by the two papers' methods that need the units to be known first."""

import numpy as np

from dwell.arrays import Array, integers, offsets
from dwell.compiled import kernel
from dwell.duration.observations import Observations
from dwell.duration.prediction import prediction_rule
from dwell.graph.search_graph import NO_UNIT, NO_WORD, ArcList, Graph, make_graph
from dwell.lang.units import is_speech
from dwell.models.scores import Scores, log_likelihood
from dwell.recognition.engine import WIDENINGS, Engine
from dwell.search.frame_sync import search_frames
from dwell.search.lattice import Lattice
from dwell.search.paths import UnitPath, link_units
from dwell.syllables.partition import nonlinear_partition, variance_sums

# For aligning one string: the beam, and the paths kept in a state.
STRING_BEAM = 25.0
STRING_PATHS = 8


@kernel
def _sum_likelihoods(scores: Scores, frames: Array, states: Array, starts: Array, totals: Array) -> None:
    for index in range(len(totals)):
        for place in range(starts[index], starts[index + 1]):
            totals[index] += log_likelihood(scores, frames[place], states[place])


def repartitioned(lattice: Lattice, graph: Graph, features: Array, scores: Scores) -> Lattice:
    """Section 3.3 of Xu, Zheng and Wu: with a unit's boundaries known, its states need no search."""
    units = link_units(lattice, graph)
    spoken = np.flatnonzero((units != NO_UNIT) & is_speech(graph.symbols[units]))
    if not len(spoken):
        return lattice
    firsts, lasts = (lattice.frames[lattice.links[end][spoken]] for end in ("source", "target"))
    starts = offsets(lasts - firsts)
    units = units[spoken]
    frames = np.repeat(firsts - starts[:-1], lasts - firsts) + np.arange(starts[-1])
    states = nonlinear_partition(variance_sums(features)[frames], starts, graph.lengths[units])
    totals = np.zeros(len(spoken))
    extra = np.zeros(len(lattice.links), np.float32)
    _sum_likelihoods(scores, integers(frames), graph.states[units.repeat(lasts - firsts), states], starts, totals)
    extra[spoken] = -lattice.weights.scale * totals - lattice.links["acoustic"][spoken]
    return lattice.with_costs(extra, "acoustic")


def _string_cost(lattice: Lattice, path: Array, graph: Graph, scores: Scores, engine: Engine, widening: float) -> float:
    """The acoustic cost of a path's units at the best times that Eq. 2 allows them."""
    assert engine.statistics
    units = link_units(lattice, graph)[path]
    options = engine.options
    units = units[units != NO_UNIT]
    said = UnitPath.of(lattice, graph, path)
    known = Observations.of([said._replace(states=np.zeros(said.starts[-1], int)).codes()], 1)
    rule = prediction_rule(engine.statistics.prediction, options.coverage, widening, options.softness, known)
    nodes = np.arange(len(units))
    none = np.zeros(len(units))
    arcs = ArcList(nodes, nodes + 1, nodes, np.full(len(units), NO_WORD), none)
    finals = np.append(none + np.inf, 0)
    chain = make_graph(arcs, finals, graph.symbols[units], graph.states[units])
    weights = lattice.weights._replace(beam=STRING_BEAM, keep=STRING_PATHS, lattice_beam=0.0, min_active=0)
    found = search_frames(chain, scores, weights, engine.transitions, rule)
    return found.cost if found.finished else np.inf


def with_predicted_dwells(lattice: Lattice, graph: Graph, scores: Scores, engine: Engine) -> Lattice:
    """Eq. 2 of Wakita and Tsuboka, for each of the best word strings. If none fits, the windows widen."""
    paths = [path for _, path in lattice.nbest(engine.options.rescored_strings)]
    for widening in WIDENINGS if len(paths) > 1 and lattice.finished else ():
        costs = [_string_cost(lattice, path, graph, scores, engine, widening) for path in paths]
        if kept := [(path, cost) for path, cost in zip(paths, costs, strict=True) if cost < np.inf]:
            extra = np.zeros(sum(len(path) for path, _ in kept), np.float32)
            extra[offsets([len(path) for path, _ in kept])[:-1]] = [
                cost - lattice.links["acoustic"][path].sum(dtype=float) for path, cost in kept
            ]
            return lattice.only([path for path, _ in kept]).with_costs(extra, "acoustic")
    return lattice
