"""A transcript's graph state by state, for sequential decoding."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers, offsets
from dwell.graph.search_graph import Graph


class _ChainState(NamedTuple):
    tied: int
    symbol: int
    position: int
    arcs: tuple[int, ...]  # Those of the graph that it stands for.


class Chain(NamedTuple):
    """State 0 takes no frames and leads to the first real ones. State s is followed by
    `successors[first[s] : first[s + 1]]`, which all differ: a test between equal densities could not decide.
    """

    tied: Array
    symbols: Array
    positions: Array  # within the unit
    first: Array
    successors: Array
    final: Array

    @classmethod
    def of(cls, graph: Graph) -> "Chain":
        """Determinise a graph with no empty arcs: arcs stay one state for as long as they sound the same."""
        units = graph.arcs["unit"].tolist()
        targets = graph.arcs["target"].tolist()
        first_arcs = graph.nodes["first"].tolist()
        is_final = (graph.nodes["final"] < np.inf).tolist()
        tied = graph.states.tolist()
        symbols = graph.symbols.tolist()
        lengths = graph.lengths.tolist()

        def going_on(state: _ChainState) -> tuple[Sequence[int], int, bool]:
            """The arcs that the next frame may be on, its position in them, and whether the path may end instead."""
            if state.arcs and state.position + 1 < lengths[units[state.arcs[0]]]:
                return state.arcs, state.position + 1, False
            nodes = sorted({targets[arc] for arc in state.arcs}) or [graph.start]
            leaving = [arc for node in nodes for arc in range(first_arcs[node], first_arcs[node + 1])]
            return leaving, 0, bool(state.arcs) and any(is_final[node] for node in nodes)

        queue = [_ChainState(tied=0, symbol=0, position=-1, arcs=())]
        numbers = {queue[0]: 0}
        successors: list[list[int]] = []
        final = []
        for state in queue:
            arcs, position, may_end = going_on(state)
            final.append(may_end)
            alike = defaultdict(list)
            for arc in arcs:
                alike[tied[units[arc]][position], symbols[units[arc]]].append(arc)
            successors.append([])
            for (tied_state, symbol), members in alike.items():
                following = _ChainState(tied_state, symbol, position, arcs=tuple(members))
                if following not in numbers:
                    numbers[following] = len(queue)
                    queue.append(following)
                successors[-1].append(numbers[following])
        return cls(
            tied=integers([state.tied for state in queue]),
            symbols=integers([state.symbol for state in queue]),
            positions=integers([state.position for state in queue]),
            first=offsets(list(map(len, successors))),
            successors=integers([state for states in successors for state in states]),
            final=integers(final),
        )
