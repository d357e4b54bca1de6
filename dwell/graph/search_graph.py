"""The seam between graphs and searches: one graph, in flat arrays, whose arcs are units."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Records, floats, integers, offsets

NO_UNIT = NO_WORD = -1
# `state` repeats the unit's first tied state, which is all that is needed to prune most arcs.
ARC = np.dtype([("cost", "f4"), ("state", "i4"), ("unit", "i4"), ("target", "i4"), ("word", "i4")])
# A node's empty arcs come first, then its others, cheapest first. `depth` orders the empty ones.
NODE = np.dtype([("first", "i4"), ("first_unit", "i4"), ("depth", "i4"), ("final", "f4")])


class Graph(NamedTuple):
    """Words come in order along a path, but may be marked before or after their own units."""

    nodes: Records  # with one more at the end, to close the last node's arcs
    arcs: Records
    symbols: Array  # per unit
    lengths: Array  # per unit: its number of states
    states: Array  # units x states: tied states, padded with -1
    start: int


class ArcList(NamedTuple):
    sources: Array
    targets: Array
    units: Array
    words: Array
    costs: Array


def _depths(arcs: ArcList, count: int) -> Array:
    """The longest run of empty arcs into each node."""
    empty = arcs.units == NO_UNIT
    sources, targets, depths = arcs.sources[empty], arcs.targets[empty], np.zeros(count, np.int32)
    while (depths[targets] <= depths[sources]).any():
        np.maximum.at(depths, targets, depths[sources] + 1)
        if depths.max() > count:
            raise ValueError("the graph has a cycle of empty arcs")
    return depths


def make_graph(arcs: ArcList, finals: Array, symbols: Array, states: Array, start: int = 0) -> Graph:
    count, has_unit = len(finals), arcs.units != NO_UNIT
    order = np.lexsort((arcs.costs, has_unit, arcs.sources))
    packed = np.empty(len(order), ARC)
    packed["cost"], packed["unit"] = arcs.costs[order], arcs.units[order]
    packed["target"], packed["word"] = arcs.targets[order], arcs.words[order]
    packed["state"] = states[packed["unit"], 0]
    nodes = np.zeros(count + 1, NODE)
    nodes["first"] = nodes["first_unit"] = offsets(np.bincount(arcs.sources, minlength=count))
    nodes["final"][:-1] = floats(finals)
    if not has_unit.all():
        nodes["first_unit"][:-1] += np.bincount(arcs.sources[~has_unit], minlength=count).astype(np.int32)
        nodes["depth"][:-1] = _depths(arcs, count)
    return Graph(nodes, packed, integers(symbols), integers((states >= 0).sum(axis=1)), integers(states), start)
