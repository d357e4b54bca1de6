"""A transcript's graph state by state, for sequential decoding."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers, offsets
from dwell.graph.search_graph import Graph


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
        starts = graph.nodes["first"].tolist()
        finals = (graph.nodes["final"] < np.inf).tolist()
        tied = graph.states.tolist()
        symbols = graph.symbols.tolist()
        lengths = graph.lengths.tolist()
        queue: list[tuple[tuple[int, int, int], tuple[int, ...]]] = [((0, 0, -1), ())]
        numbers = {queue[0]: 0}
        successors = []
        final = []
        for (_, _, position), arcs in queue:
            inside = bool(arcs) and position + 1 < lengths[units[arcs[0]]]
            nodes = [] if inside else sorted({targets[arc] for arc in arcs}) or [graph.start]
            final.append(bool(arcs) and any(finals[node] for node in nodes))
            position = position + 1 if inside else 0
            following = defaultdict(list)
            for arc in arcs if inside else (arc for node in nodes for arc in range(starts[node], starts[node + 1])):
                following[tied[units[arc]][position], symbols[units[arc]], position].append(arc)
            keys = [(sound, tuple(members)) for sound, members in following.items()]
            for key in keys:
                if key not in numbers:
                    numbers[key] = len(queue)
                    queue.append(key)
            successors.append([numbers[key] for key in keys])
        columns = [integers(column) for column in zip(*(sound for sound, _ in queue), strict=True)]
        flat = integers([state for states in successors for state in states])
        return cls(columns[0], columns[1], columns[2], offsets(list(map(len, successors))), flat, integers(final))
