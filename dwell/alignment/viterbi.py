"""The best path through a transcript's states, within a beam."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import helper, kernel
from dwell.graph.state_graph import StateGraph
from dwell.models.scores import Scores, log_likelihood

NO_PATH = -1
GRAPH_WEIGHT = 10.0  # Of the graph's costs against the log-likelihoods, which count neighbouring frames as independent.
# While few paths are alive a wide beam costs little, and it saves the right path when a recording starts oddly.
WIDEST = 3.0
WIDENING = 0.125


class Trellis(NamedTuple):
    """Fields of two rows have one for even frames, and one for odd."""

    graph: StateGraph
    transitions: Array  # columns x (cost of staying, cost of leaving)
    beam: float
    min_active: int
    last_frames: Array  # For each state: no path is in it later than this.
    costs: Array  # 2 x states
    active: Array  # 2 x states: those that are within the beam
    back: Array  # frames x states: the state before

    @classmethod
    def of(cls, graph: StateGraph, transitions: Array, frames: int, beam: float, min_active: int = 0) -> "Trellis":
        states = len(graph.columns)
        return cls(
            graph,
            floats(transitions),
            float(beam),
            min_active,
            last_frames=np.full(states, frames),
            costs=np.full((2, states), np.inf),
            active=np.empty((2, states), np.int64),
            back=np.empty((frames, states), np.int32),
        )


@helper
def start_in(trellis: Trellis, state: int, frame: int) -> None:
    trellis.active[frame & 1, 0] = state
    trellis.costs[frame & 1, state] = 0.0


@helper
def advance(trellis: Trellis, frame: int, count: int) -> int:
    """Move the `count` paths of the frame before into this one, yet without its scores. Returns their number."""
    graph = trellis.graph
    old = ~frame & 1
    new = frame & 1
    made = 0
    for place in range(count):
        source = trellis.active[old, place]
        transitions = trellis.transitions[graph.columns[source]]
        for move in range(graph.first[source] - 1, graph.first[source + 1]):
            stays = move < graph.first[source]  # The first turn.
            target = source if stays else graph.moves.targets[move]
            if target == 0 or frame > trellis.last_frames[target]:
                continue
            cost = trellis.costs[old, source]
            cost += transitions[0] if stays else transitions[1] + GRAPH_WEIGHT * graph.moves.costs[move]
            if cost < trellis.costs[new, target]:
                if trellis.costs[new, target] == np.inf:
                    trellis.active[new, made] = target
                    made += 1
                trellis.costs[new, target] = cost
                trellis.back[frame, target] = source
        trellis.costs[old, source] = np.inf
    return made


@helper
def _count_under(costs: Array, states: Array, limit: float) -> int:
    count = 0
    for state in states:
        count += costs[state] < limit
    return count


@helper
def prune(trellis: Trellis, frame: int, count: int) -> int:
    """Returns how many of the frame's `count` paths are kept."""
    costs = trellis.costs[frame & 1]
    states = trellis.active[frame & 1, :count]
    least = np.inf
    for state in states:
        least = min(least, costs[state])
    width = 1.0
    while width < WIDEST and _count_under(costs, states, least + width * trellis.beam) < min(trellis.min_active, count):
        width += WIDENING
    kept = 0
    for state in states:
        if costs[state] < least + width * trellis.beam:
            states[kept] = state
            kept += 1
        else:
            costs[state] = np.inf
    return kept


@helper
def best_final_state(trellis: Trellis, frame: int, count: int) -> int:
    graph = trellis.graph
    best = NO_PATH
    least = np.inf
    for state in trellis.active[frame & 1, :count]:
        ending = trellis.transitions[graph.columns[state], 1] + GRAPH_WEIGHT * graph.finals[state]
        if trellis.costs[frame & 1, state] + ending < least:
            best = state
            least = trellis.costs[frame & 1, state] + ending
    return best


@helper
def trace_back(trellis: Trellis, state: int, frame: int, start: int, path: Array) -> None:
    """Fill in `path` from `frame` back to the frame after `start`."""
    for t in range(frame, start, -1):
        path[t] = state
        state = trellis.back[t, state]


@kernel
def _viterbi(trellis: Trellis, scores: Scores, path: Array) -> int:
    start_in(trellis, 0, -1)
    count = 1
    for frame in range(scores.frames):
        count = advance(trellis, frame, count)
        for state in trellis.active[frame & 1, :count]:
            trellis.costs[frame & 1, state] -= log_likelihood(scores, frame, trellis.graph.columns[state])
        count = prune(trellis, frame, count)
    last = best_final_state(trellis, scores.frames - 1, count)
    if last != NO_PATH:
        trace_back(trellis, last, scores.frames - 1, -1, path)
    return last


def viterbi(graph: StateGraph, scores: Scores, transitions: Array, beam: float, min_active: int = 0) -> Array | None:
    """The state in each frame. None if no path within the beam reaches the end."""
    path = np.empty(scores.frames, np.int32)
    last = _viterbi(Trellis.of(graph, transitions, scores.frames, beam, min_active), scores, path)
    return None if last == NO_PATH else path
