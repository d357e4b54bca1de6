"""Put a graph of phones into cross-word context.

A phone's arc is split only as far as the tree tells its right neighbours apart. Each copy leads to a node that
carries a *promise*: the phone just said, and the labels that may come next. Expanding every triphone first and
minimising afterwards takes ten times the time and memory.
"""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, offsets
from dwell.graph.fsts import check_size
from dwell.graph.search_graph import NO_UNIT, ArcList, Graph, make_graph
from dwell.lang.units import PAUSE_LABEL, PLACES, label_of
from dwell.models.tree import LEFT, RIGHT, Tree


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
    lists, lengths, pairs = np.zeros((labels * PLACES, labels), np.int32), list[int](), list[tuple[int, int]]()
    units: dict[tuple[int, ...], int] = {}
    promises = {(PAUSE_LABEL, np.ones(labels, bool).tobytes()): 0}
    classes = {label: (_classes(tree, label, LEFT), _classes(tree, label, RIGHT)) for label in set(label_of(symbols))}
    for symbol in symbols.tolist():
        (lefts, left_of), (rights, right_of) = classes[label_of(symbol)]
        states = tree.tied_states(np.array([(left, symbol, right) for left in lefts for right in rights]))
        numbers = np.array([units.setdefault((symbol, *row), len(units)) for row in states.tolist()])
        lists[symbol] = len(lengths) + left_of
        for row in numbers.reshape(len(lefts), -1)[:, right_of]:
            found = np.unique(row)
            lengths.append(len(found))
            pairs += [(u, promises.setdefault((label_of(symbol), (row == u).tobytes()), len(promises))) for u in found]
    allowed = np.array([np.frombuffer(mask, bool) for _, mask in promises])
    chosen, promised = np.array(pairs).T
    return _Choices(
        lists,
        offsets(lengths),
        chosen,
        promised,
        np.array([left for left, _ in promises]),
        allowed,
        np.array(list(units)),
    )


def _ranges(first: Array, last: Array) -> tuple[Array, Array]:
    """Every index in each range, beside the range that it came from."""
    check_size(int((last - first).sum(dtype=np.int64)))
    owners = np.repeat(np.arange(len(first), dtype=np.int32), last - first)
    return owners, (first - offsets(last - first)[:-1])[owners] + np.arange(len(owners), dtype=np.int32)


def _successors(graph: Graph, choices: _Choices, keys: Array) -> tuple[Array, Array, Array, Array]:
    """For nodes keyed by old node and promise: their arcs' source keys, target keys, units and old arcs."""
    nodes, promises = np.divmod(keys, len(choices.lefts))
    owners, arcs = _ranges(graph.nodes["first"][nodes], graph.nodes["first"][nodes + 1])
    symbols = graph.arcs["unit"][arcs]
    empty = symbols == NO_UNIT
    spoken = np.flatnonzero(~empty & choices.allowed[promises[owners], label_of(symbols)])
    lists = choices.lists[symbols[spoken], choices.lefts[promises[owners[spoken]]]]
    copies, chosen = _ranges(choices.first[lists], choices.first[lists + 1])
    rows = np.concatenate([np.flatnonzero(empty), spoken[copies]])
    promised = np.concatenate([promises[owners[empty]], choices.promises[chosen]])
    units = np.concatenate([symbols[empty], choices.units[chosen]]).astype(np.int32)
    return (
        keys[owners[rows]],
        graph.arcs["target"][arcs[rows]].astype(np.int64) * len(choices.lefts) + promised,
        units,
        arcs[rows],
    )


def _look_ahead(arcs: ArcList, finals: Array) -> Array:
    """The cheapest way on from each node, through any empty arcs. Infinite if its promise cannot be kept."""
    empty, best = arcs.units == NO_UNIT, finals.copy()
    np.minimum.at(best, arcs.sources[~empty], arcs.costs[~empty])
    sources, targets, costs = arcs.sources[empty], arcs.targets[empty], arcs.costs[empty]
    while (costs + best[targets] < best[sources]).any():
        np.minimum.at(best, sources, costs + best[targets])
    return best


def in_context(graph: Graph, tree: Tree) -> Graph:
    """`graph`'s units are symbols. The edges of an utterance count as pauses."""
    choices = _choices(tree, np.setdiff1d(graph.arcs["unit"], [NO_UNIT]))
    keys = frontier = start = np.array([graph.start * len(choices.lefts)])
    parts, total = [], 0
    while len(frontier):
        parts.append(_successors(graph, choices, frontier))
        check_size(total := total + len(parts[-1][0]))
        reached = np.sort(parts[-1][1])
        reached = reached[np.diff(reached, prepend=-1) > 0]
        places = np.searchsorted(keys, reached)
        new = keys[np.minimum(places, len(keys) - 1)] != reached
        frontier, keys = reached[new], np.insert(keys, places[new], reached[new])
    sources, targets, units, old = map(np.concatenate, zip(*parts, strict=True))
    arcs = ArcList(
        np.searchsorted(keys, sources),
        np.searchsorted(keys, targets),
        units,
        graph.arcs["word"][old],
        graph.arcs["cost"][old],
    )
    nodes, promises = np.divmod(keys, len(choices.lefts))
    finals = np.where(choices.allowed[promises, PAUSE_LABEL], graph.nodes["final"][nodes], np.float32(np.inf))
    best, first = _look_ahead(arcs, finals), int(np.searchsorted(keys, start)[0])
    best[first] = 0
    alive = best < np.inf
    arcs, numbers = ArcList(*(column[alive[arcs.targets]] for column in arcs)), np.cumsum(alive) - 1
    # A promise narrows what can follow, so its cost can be charged at once.
    costs = arcs.costs + best[arcs.targets] - best[arcs.sources]
    arcs = ArcList(numbers[arcs.sources], numbers[arcs.targets], arcs.units, arcs.words, costs)
    return make_graph(
        arcs, finals[alive] - best[alive], choices.unit_rows[:, 0], choices.unit_rows[:, 1:], int(numbers[first])
    )
