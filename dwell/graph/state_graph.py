"""A transcript state by state: the one graph that Viterbi, forward-backward and the sequential test align on."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers, offsets
from dwell.graph.paths import UnitPath
from dwell.graph.search_graph import Graph, ranges
from dwell.lang.lexicon.units import WORD_END


class Moves(NamedTuple):
    sources: Array
    targets: Array
    costs: Array  # In nats, given that the source is left.


class StateGraph(NamedTuple):
    """State 0 takes no frames, and paths start there. Every other state may also follow itself."""

    columns: Array  # For each state: its column in a table of scores.
    labels: Array  # For each state: what it is part of. That is a unit's symbol, or a word's number.
    places: Array  # For each state: its place there.
    finals: Array  # For each state: the cost of ending on leaving it.
    first: Array  # The moves out of state s are those from first[s] up to first[s + 1].
    moves: Moves

    @classmethod
    def of(cls, columns: Array, labels: Array, places: Array, finals: Array, moves: Moves) -> "StateGraph":
        order = np.argsort(moves.sources, kind="stable")
        moves = Moves(integers(moves.sources[order]), integers(moves.targets[order]), moves.costs[order].astype(float))
        first = offsets(np.bincount(moves.sources, minlength=len(columns)))
        return cls(integers(columns), integers(labels), integers(places), finals.astype(float), first, moves)

    def open_ended(self) -> "StateGraph":
        """For frames that may stop before the transcript does."""
        return self._replace(finals=np.append(np.inf, np.zeros(len(self.finals) - 1)))

    def unit_path(self, states: Array) -> UnitPath:
        """From the state in each frame, if the labels are symbols. Its words are their places in the transcript."""
        starts = np.flatnonzero((np.diff(states, prepend=0) != 0) & (self.places[states] == 0))
        symbols = self.labels[states[starts]]
        words = np.arange(np.count_nonzero(symbols & WORD_END))
        return UnitPath(symbols, np.append(starts, len(states)), words, self.places[states])


def in_a_row(columns: Array) -> StateGraph:
    """A state for each column, as one unit."""
    states = np.arange(len(columns) + 1)
    finals = np.where(states == len(columns), 0, np.inf)
    moves = Moves(states[:-1], states[1:], np.zeros(len(columns)))
    return StateGraph.of(np.append(0, columns), np.zeros_like(states), states - 1, finals, moves)


def states_of(graph: Graph, skippable: Sequence[int] = ()) -> StateGraph:
    """Each arc's states in a row. The graph must have no empty arcs.

    A unit may end one state early if its last is one of the `skippable` tied states.
    """
    lengths = graph.lengths[graph.arcs["unit"]]
    firsts = 1 + offsets(lengths)
    arcs = np.repeat(np.arange(len(lengths)), lengths)
    places = 1 + np.arange(len(arcs)) - firsts[arcs]
    units = graph.arcs["unit"][arcs]
    columns = np.append(0, graph.states[units, places])
    # The start and each state that ends an arc, with the nodes that they reach.
    may_end_early = np.isin(columns[firsts[1:] - 1], skippable)
    ends = np.append(firsts - 1, firsts[1:][may_end_early] - 2)
    nodes = np.concatenate([[graph.start], graph.arcs["target"], graph.arcs["target"][may_end_early]])
    leaving, entered = ranges(graph.nodes["first"][nodes], graph.nodes["first"][nodes + 1])
    inner = 1 + np.flatnonzero(places)
    finals = np.full(len(arcs) + 1, np.inf)
    finals[ends[1:]] = graph.nodes["final"][nodes[1:]]
    return StateGraph.of(
        columns=columns,
        labels=np.append(0, graph.symbols[units]),
        places=np.append(-1, places),
        finals=finals,
        moves=Moves(
            sources=np.append(inner - 1, ends[leaving]),
            targets=np.append(inner, firsts[entered]),
            costs=np.append(np.zeros(len(inner)), graph.arcs["cost"][entered]),
        ),
    )


def determinised(graph: StateGraph) -> StateGraph:
    """With no costs, and with successors that all differ: a test between equal densities could not decide."""
    first = graph.first.tolist()
    targets = graph.moves.targets.tolist()
    sounds = list(zip(graph.columns.tolist(), graph.labels.tolist(), graph.places.tolist(), strict=True))
    queue: list[Sequence[int]] = [(0,)]  # Each new state is a set of old ones.
    numbers = {queue[0]: 0}
    moves = []
    for source, members in enumerate(queue):
        alike = defaultdict(set)
        for member in members:
            for target in targets[first[member] : first[member + 1]]:
                alike[sounds[target]].add(target)
        for following in (tuple(sorted(states)) for states in alike.values()):
            if following not in numbers:
                numbers[following] = len(queue)
                queue.append(following)
            moves.append((source, numbers[following], 0))
    is_final = np.isfinite(graph.finals).tolist()
    finals = np.array([0 if any(is_final[member] for member in members) else np.inf for members in queue])
    columns, labels, places = np.array([sounds[members[0]] for members in queue]).T
    return StateGraph.of(columns, labels, places, finals, Moves(*np.array(moves).T))
