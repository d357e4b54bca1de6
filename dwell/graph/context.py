"""Put a graph of phones into cross-word context.

A phone's arc is split only as far as the tree tells its right neighbours apart. Each copy leads to a node that
carries a *promise*: the phone just said, and the labels that may come next. Expanding every triphone first and
minimising afterwards takes ten times the time and memory.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers, offsets
from dwell.graph.junctions import Junctions
from dwell.graph.search_graph import ARC, NO_UNIT, ArcList, Graph, check_size, graph_of, pack_arcs, pack_nodes, ranges
from dwell.lang.lexicon.units import PAUSE_LABEL, PLACES, label_of
from dwell.models.tree import LEFT, RIGHT, Tree

BLOCK_ARCS = 1 << 16  # Old arcs that are expanded at once. All at once would take ten times the graph's memory.


class _Choices(NamedTuple):
    """After `left`, a symbol is one of the choices `first[n] : first[n + 1]`, where n = `lists[symbol, left]`."""

    lists: Array
    first: Array
    units: Array  # per choice
    promises: Array  # per choice
    lefts: Array  # per promise
    allowed: Array  # promises x labels
    unit_rows: Array  # units x (symbol, tied states...)


def _classes(tree: Tree, label: int, side: int) -> tuple[Array, Array]:
    """The neighbours that a label's trees cannot tell apart: one of each class, and every label's class."""
    nodes = [int(root) for root in tree.roots[label] if root >= 0]
    for node in nodes:
        nodes += [int(child) for child in tree.nodes[node, 2:] if child >= 0]
    asked = tree.nodes[nodes]
    answers = tree.questions[np.unique(asked[asked[:, 0] == side, 1]), : len(tree.roots)]
    _, members, classes = np.unique(np.pad(answers, ((0, 1), (0, 0))), axis=1, return_index=True, return_inverse=True)
    return members, classes.ravel()


def _choices(tree: Tree, symbols: Array) -> _Choices:
    labels = len(tree.roots)
    lists = np.zeros((labels * PLACES, labels), np.int32)
    lengths = list[int]()
    pairs = list[tuple[int, int]]()
    units: dict[tuple[int, ...], int] = {}
    promises = {(PAUSE_LABEL, np.ones(labels, bool).tobytes()): 0}
    left_classes = {label: _classes(tree, label, LEFT) for label in set(label_of(symbols))}
    right_classes = {label: _classes(tree, label, RIGHT) for label in left_classes}
    for symbol in symbols.tolist():
        lefts, left_of = left_classes[label_of(symbol)]
        rights, right_of = right_classes[label_of(symbol)]
        states = tree.tied_states(np.array([(left, symbol, right) for left in lefts for right in rights]))
        numbers = np.array([units.setdefault((symbol, *row), len(units)) for row in states.tolist()])
        lists[symbol] = len(lengths) + left_of
        for row in numbers.reshape(len(lefts), -1)[:, right_of]:
            found = np.unique(row)
            lengths.append(len(found))
            for unit in found:
                promise = (label_of(symbol), (row == unit).tobytes())
                pairs.append((unit, promises.setdefault(promise, len(promises))))
    chosen, promised = np.array(pairs).T
    return _Choices(
        lists=lists,
        first=offsets(lengths),
        units=chosen,
        promises=promised,
        lefts=np.array([left for left, _ in promises]),
        allowed=np.array([np.frombuffer(mask, bool) for _, mask in promises]),
        unit_rows=np.array(list(units)),
    )


def _successors(graph: Graph, choices: _Choices, keys: Array) -> ArcList:
    """The arcs out of nodes that are keyed by old node and promise. Sources index `keys`, and targets are keys."""
    nodes, promises = np.divmod(keys, len(choices.lefts))
    owners, places = ranges(graph.nodes["first"][nodes], graph.nodes["first"][nodes + 1])
    symbols = graph.arcs["unit"][places]
    empty = np.flatnonzero(symbols == NO_UNIT)
    spoken = np.flatnonzero((symbols != NO_UNIT) & choices.allowed[promises[owners], label_of(symbols)])
    lists = choices.lists[symbols[spoken], choices.lefts[promises[owners[spoken]]]]
    copies, chosen = ranges(choices.first[lists], choices.first[lists + 1])
    rows = np.concatenate([empty, spoken[copies]])
    old = graph.arcs[places[rows]]
    promised = np.concatenate([promises[owners[empty]], choices.promises[chosen]])
    units = np.concatenate([old["state"][: len(empty)], choices.units[chosen]]).astype(np.int32)
    target_keys = old["target"] * np.int64(len(choices.lefts)) + promised
    return ArcList(sources=owners[rows], targets=target_keys, units=units, words=old["word"], costs=old["cost"])


def _blocks(graph: Graph, choices: _Choices, keys: Array) -> Iterator[tuple[slice, ArcList]]:
    nodes = keys // len(choices.lefts)
    before = np.cumsum(graph.nodes["first"][nodes + 1] - graph.nodes["first"][nodes])
    cuts = np.unique(np.searchsorted(before, np.arange(BLOCK_ARCS, before[-1], BLOCK_ARCS))).tolist()
    for block in map(slice, [0, *cuts], [*cuts, len(keys)]):
        yield block, _successors(graph, choices, keys[block])


def _distinct(keys: Array) -> Array:
    keys = np.sort(keys)
    return np.asarray(keys[np.diff(keys, prepend=-1) > 0])


def _explore(graph: Graph, choices: _Choices, start: int) -> tuple[Array, Array, ArcList, int]:
    """The sorted keys of all nodes, each one's cheapest unit, the empty arcs between keys, and the number of arcs."""
    keys = np.array([start])
    frontier = keys
    cheapest = np.zeros(1, np.float32)
    empty = []
    total = 0
    while len(frontier):
        reached = []
        costs = np.full(len(frontier), np.inf, np.float32)
        for block, arcs in _blocks(graph, choices, frontier):
            total += len(arcs.units)
            check_size(total)
            spoken = arcs.units >= 0
            np.minimum.at(costs[block], arcs.sources[spoken], arcs.costs[spoken])
            empty.append(arcs.chosen(~spoken)._replace(sources=frontier[block][arcs.sources[~spoken]]))
            targets = _distinct(arcs.targets)
            reached.append(targets[keys[np.minimum(np.searchsorted(keys, targets), len(keys) - 1)] != targets])
        cheapest[np.searchsorted(keys, frontier)] = costs
        frontier = _distinct(np.concatenate(reached))
        places = np.searchsorted(keys, frontier)
        keys = np.insert(keys, places, frontier)
        cheapest = np.insert(cheapest, places, 0)
    return keys, cheapest, ArcList(*map(np.concatenate, zip(*empty, strict=True))), total


def _renumbered(arcs: ArcList, keys: Array) -> ArcList:
    sources = integers(np.searchsorted(keys, arcs.sources))
    targets = integers(np.searchsorted(keys, arcs.targets))
    return arcs._replace(sources=sources, targets=targets)


def _look_ahead(best: Array, empty: ArcList) -> Array:
    """The cheapest way on from each node, through any empty arcs. Infinite if its promise cannot be kept."""
    while (empty.costs + best[empty.targets] < best[empty.sources]).any():
        np.minimum.at(best, empty.sources, empty.costs + best[empty.targets])
    return best


def _copies(junctions: Junctions, keys: Array, choices: _Choices, prepaid: Array) -> Junctions:
    """Each junction has become a node for each promise that reaches it. `keys` and `prepaid` are the new nodes'."""
    first_keys = junctions.nodes * np.int64(len(choices.lefts))
    owners, nodes = ranges(np.searchsorted(keys, first_keys), np.searchsorted(keys, first_keys + len(choices.lefts)))
    lefts = choices.lefts[keys[nodes] % len(choices.lefts)]
    return Junctions(integers(nodes), integers(lefts), floats(junctions.prepaid[owners] + prepaid[nodes]))


def in_context(graph: Graph, junctions: Junctions, tree: Tree) -> tuple[Graph, Junctions]:
    """`graph`'s units are symbols. The edges of an utterance count as pauses.

    One pass finds the nodes. A second makes their arcs again, and packs them as it goes.
    """
    choices = _choices(tree, np.setdiff1d(graph.arcs["unit"], [NO_UNIT]))
    start = graph.start * len(choices.lefts)
    states = choices.unit_rows[:, 1:]
    keys, best, empty, total = _explore(graph, choices, start)
    may_end = choices.allowed[keys % len(choices.lefts), PAUSE_LABEL]
    finals = np.where(may_end, graph.nodes["final"][keys // len(choices.lefts)], np.float32(np.inf))
    empty = _renumbered(empty, keys)

    # Nodes whose promise cannot be kept are dropped.
    first = int(np.searchsorted(keys, start))
    best = _look_ahead(np.minimum(best, finals), empty)
    best[first] = 0
    alive = best < np.inf
    numbers = np.cumsum(alive, dtype=np.int32) - 1
    living = keys[alive]
    empty = empty.chosen(alive[empty.targets])
    empty = empty._replace(sources=numbers[empty.sources], targets=numbers[empty.targets])

    packed = np.empty(total, ARC)
    arcs_out = np.zeros(len(living), np.int32)
    filled = 0
    finals = finals[alive] - best[alive]
    best_of_living = best[alive]
    for block, arcs in _blocks(graph, choices, living):
        arcs = arcs._replace(targets=np.searchsorted(keys, arcs.targets))
        arcs = arcs.chosen(alive[arcs.targets])
        # A promise narrows what can follow, so its cost can be charged at once.
        costs = arcs.costs + best[arcs.targets] - best_of_living[block][arcs.sources]
        packed[filled : filled + len(costs)] = pack_arcs(
            arcs._replace(targets=numbers[arcs.targets], costs=costs), states
        )
        arcs_out[block] = np.bincount(arcs.sources, minlength=block.stop - block.start)
        filled += len(costs)
    nodes = pack_nodes(arcs_out, empty, finals)
    expanded = graph_of(nodes, packed[:filled], choices.unit_rows[:, 0], states, int(numbers[first]))
    return expanded, _copies(junctions, living, choices, best_of_living)
