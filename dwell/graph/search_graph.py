"""The seam between graphs and searches: one graph, in flat arrays, whose arcs are units."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dwell import limits
from dwell.arrays import Array, Records, floats, integers, offsets
from dwell.errors import DwellError

NO_UNIT = -1
NO_WORD = -1
BACK_OFF = -2  # In place of NO_UNIT in an `ArcList`: an empty arc that backs off in the n-gram.
# `state` repeats the unit's first tied state, which is all that is needed to prune most arcs. On an empty arc it is
# NO_UNIT or BACK_OFF.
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

    def chosen(self, which: Array) -> "ArcList":
        return ArcList(*(column[which] for column in self))


def joined(parts: Iterable[ArcList]) -> ArcList:
    *numbers, costs = zip(*parts, strict=True)
    columns = (np.concatenate(column, dtype=np.int32, casting="unsafe") for column in numbers)
    return ArcList._make([*columns, np.concatenate(costs, dtype=np.float32)])


def check_size(arcs: int) -> None:
    if arcs > limits.GRAPH_ARCS:
        cause = f"the graph would have {arcs:,} arcs or more, over the limit of {limits.GRAPH_ARCS:,}"
        raise DwellError(f"{cause}. Lower graph_ngrams, or use a smaller lexicon.")


def ranges(first: Array, last: Array) -> tuple[Array, Array]:
    """Every index in each range, beside the range that it came from."""
    check_size(int((last - first).sum(dtype=np.int64)))
    owners = np.repeat(np.arange(len(first), dtype=np.int32), last - first)
    return owners, (first - offsets(last - first)[:-1])[owners] + np.arange(len(owners), dtype=np.int32)


def _depths(empty: ArcList, count: int) -> Array:
    """The longest run of empty arcs into each node."""
    depths = np.zeros(count, np.int32)
    while (depths[empty.targets] <= depths[empty.sources]).any():
        np.maximum.at(depths, empty.targets, depths[empty.sources] + 1)
        if depths.max() > count:
            raise ValueError("the graph has a cycle of empty arcs")
    return depths


def pack_arcs(arcs: ArcList, states: Array) -> Records:
    order = np.lexsort((arcs.costs, arcs.units >= 0, arcs.sources))
    packed = np.empty(len(order), ARC)
    units = arcs.units[order]
    packed["cost"] = arcs.costs[order]
    packed["unit"] = np.maximum(units, NO_UNIT)
    packed["target"] = arcs.targets[order]
    packed["word"] = arcs.words[order]
    packed["state"] = np.where(units < 0, units, states[packed["unit"], 0])
    return packed


def pack_nodes(arcs_out: Array, empty: ArcList, finals: Array) -> Records:
    nodes = np.zeros(len(finals) + 1, NODE)
    nodes["first"] = offsets(arcs_out)
    nodes["first_unit"] = nodes["first"]
    nodes["final"][:-1] = floats(finals)
    if len(empty.sources):
        nodes["first_unit"][:-1] += np.bincount(empty.sources, minlength=len(finals)).astype(np.int32)
        nodes["depth"][:-1] = _depths(empty, len(finals))
    return nodes


def graph_of(nodes: Records, arcs: Records, symbols: Array, states: Array, start: int) -> Graph:
    lengths = integers((states >= 0).sum(axis=1))
    return Graph(nodes, arcs, symbols=integers(symbols), lengths=lengths, states=integers(states), start=start)


def make_graph(arcs: ArcList, finals: Array, symbols: Array, states: Array, start: int = 0) -> Graph:
    nodes = pack_nodes(np.bincount(arcs.sources, minlength=len(finals)), arcs.chosen(arcs.units < 0), finals)
    return graph_of(nodes, pack_arcs(arcs, states), symbols, states, start)
