"""Score a lattice again by the two papers' methods that need the units to be known first."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers, offsets
from dwell.compiled import kernel
from dwell.duration.catalogue import WIDENINGS, RuleOptions
from dwell.duration.observations import Observations
from dwell.duration.prediction import Prediction, prediction_rule
from dwell.graph.search_graph import NO_UNIT, NO_WORD, ArcList, Graph, make_graph
from dwell.models.scores import Scores, log_likelihood
from dwell.search.frame_sync.tokens import FrameControls, pass_tokens
from dwell.search.lattice import Lattice
from dwell.search.paths import link_units, speech_links, unit_path
from dwell.search.pruning import Pruning
from dwell.search.task import SearchTask
from dwell.syllables.partition import nonlinear_partition, variance_sums

STRING_BEAM = 25.0
STRING_PATHS = 8  # Kept in a state while one string is aligned.


@kernel
def _sum_likelihoods(scores: Scores, frames: Array, states: Array, starts: Array, totals: Array) -> None:
    for index in range(len(totals)):
        for place in range(starts[index], starts[index + 1]):
            totals[index] += log_likelihood(scores, frames[place], states[place])


def repartitioned(lattice: Lattice, task: SearchTask) -> Lattice:
    """Section 3.3 of Xu, Zheng and Wu: with a unit's boundaries known, its states need no search."""
    assert task.frames is not None
    graph = task.graph
    spoken = np.flatnonzero(speech_links(lattice, graph))
    if not len(spoken):
        return lattice
    units = link_units(lattice, graph)[spoken]
    firsts = lattice.frames[lattice.links["source"][spoken]]
    lengths = lattice.link_lengths()[spoken]
    # The frames of all those links, end to end.
    starts = offsets(lengths)
    frames = np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])
    states = nonlinear_partition(variance_sums(task.frames)[frames], starts, graph.lengths[units])
    totals = np.zeros(len(spoken))
    _sum_likelihoods(task.scores, integers(frames), graph.states[units.repeat(lengths), states], starts, totals)
    changes = np.zeros(len(lattice.links), np.float32)
    changes[spoken] = -lattice.weights.acoustic_scale * totals - lattice.links["acoustic"][spoken]
    return lattice.with_costs(changes, "acoustic")


def _in_a_row(graph: Graph, units: Array) -> Graph:
    """A graph of these units alone, one after another."""
    nodes = np.arange(len(units))
    arcs = ArcList(
        sources=nodes, targets=nodes + 1, units=nodes, words=np.full(len(units), NO_WORD), costs=np.zeros(len(units))
    )
    finals = np.append(np.full(len(units), np.inf), 0)
    return make_graph(arcs, finals, graph.symbols[units], graph.states[units])


class StringAligner(NamedTuple):
    """Aligns a path's units again, at the best times that Eq. 2 of Wakita and Tsuboka allows them."""

    prediction: Prediction
    options: RuleOptions
    transitions: Array
    pruning: Pruning

    def acoustic_cost(self, lattice: Lattice, path: Array, task: SearchTask, widening: float) -> float:
        units_taken = unit_path(lattice, task.graph, path)
        without_states = units_taken._replace(states=np.zeros(units_taken.starts[-1], int))
        known = Observations.of([without_states.codes()], states=1)
        rule = prediction_rule(self.prediction, self.options.coverage, widening, self.options.softness, known)
        units = link_units(lattice, task.graph)[path]
        string = SearchTask(_in_a_row(task.graph, units[units != NO_UNIT]), task.scores)
        pruning = self.pruning._replace(beam=STRING_BEAM, keep=STRING_PATHS, lattice_beam=0.0, min_active=0)
        aligned = pass_tokens(string, lattice.weights, pruning, FrameControls(self.transitions, rule))
        return aligned.cost if aligned.finished else np.inf


def with_predicted_dwells(lattice: Lattice, task: SearchTask, aligner: StringAligner, count: int) -> Lattice:
    """A lattice of the `count` best word strings, each aligned again. If none fits, the windows widen."""
    paths = [path for _, path in lattice.nbest(count)]
    if len(paths) == 1 or not lattice.finished:
        return lattice
    for widening in WIDENINGS:
        fitting = []
        changes = []
        for path in paths:
            cost = aligner.acoustic_cost(lattice, path, task, widening)
            if cost < np.inf:
                change = np.zeros(len(path), np.float32)
                change[0] = cost - lattice.links["acoustic"][path].sum(dtype=float)
                fitting.append(path)
                changes.append(change)
        if fitting:
            return lattice.only(fitting).with_costs(np.concatenate(changes), "acoustic")
    return lattice
