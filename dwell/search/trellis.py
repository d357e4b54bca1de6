"""What both searches record: visits to nodes, and the links between them.

A *visit* is a node of the graph at a frame boundary. A *link* is an arc taken from one visit to another. Links
are written in an order in which all those into a visit come before all those out of it.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from dwell.arrays import Array, Record, Records
from dwell.compiled import helper
from dwell.graph.search_graph import NO_WORD, Graph

NONE = -1
FINISHED, UNFINISHED, OUT_OF_ROOM = range(3)
VISIT = np.dtype(
    [("cost", "f8"), ("node", "i4"), ("frame", "i4"), ("link", "i4"), ("rival", "i4"), ("count", "i4")], align=True
)
# `state` is the state that the link leaves; `acoustic` is scaled and includes dwell costs.
LINK = np.dtype(
    [
        ("source", "i4"),
        ("target", "i4"),
        ("arc", "i4"),
        ("state", "i4"),
        ("word", "i4"),
        ("graph", "f4"),
        ("acoustic", "f4"),
    ]
)
TALLY = np.dtype(
    [
        ("cutoff", "f8"),
        ("beam", "f8"),
        ("visits", "i8"),
        ("links", "i8"),
        ("first_visit", "i8"),  # Visits from here on are at the current frame.
        ("tokens", "i8"),
        ("searched", "i8"),  # Tokens kept, or segments extended, over the utterance.
        ("end", "i8"),
        ("full", "i8"),
    ]
)


class Weights(NamedTuple):
    """Costs are language-model nats, plus `scale` times acoustic nats, plus `penalty` for each word."""

    scale: float
    penalty: float
    beam: float
    max_active: int
    keep: int  # Tokens per state, and visits per node, when their histories differ.
    lattice_beam: float  # Links that lose at their node by more than this are not recorded.
    min_active: int = 0
    count_paths: int = 0  # Otherwise the tokens of one state count as one towards `max_active`.


class Trellis(NamedTuple):
    visits: Records
    links: Records
    histories: Array  # For the current frame's visits.
    visit_of: Array  # Per node. Never cleared: an entry counts only if the visit points back.
    tally: Records


class Arrival(NamedTuple):
    """A path that left visit `source` reaches the end of an arc, out of the unit's `state`."""

    source: int
    arc: int
    state: int
    frame: int
    cost: float
    syllables: int


_buffers = threading.local()


def buffer(name: str, size: int, dtype: Any) -> Array:
    """This thread's scratch array of that name. Pages that are never touched cost nothing."""
    held = getattr(_buffers, name, None)
    if held is None or len(held) < size:
        setattr(_buffers, name, held := np.zeros(size, dtype))
    return held[:size]


def new_trellis(graph: Graph, room: int, per_frame: int = 0, history: int = 0) -> Trellis:
    return Trellis(
        buffer("visits", room, VISIT),
        buffer("links", room, LINK),
        buffer("visit_histories", per_frame * history, np.float32).reshape(per_frame, history),
        buffer("visit_of", len(graph.nodes), np.int32),
        np.zeros(1, TALLY),
    )


@helper
def same(a: Array, b: Array) -> bool:
    equal = True
    for i in range(len(a)):
        equal &= a[i] == b[i]
    return equal


@helper
def copy(source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@helper
def entry_cost(arc: Record, weights: Weights) -> float:
    return float(arc.cost + (weights.penalty if arc.word != NO_WORD else np.float32(0)))


@helper
def add_visit(trellis: Trellis, node: int, frame: int) -> int:
    """When there is no room the last visit is reused, and the search is repeated with more."""
    tally = trellis.tally[0]
    if tally.visits == len(trellis.visits) or (
        trellis.histories.size and tally.visits - tally.first_visit == len(trellis.histories)
    ):
        tally.full = 1
        return int(tally.visits - 1)
    visit = trellis.visits[tally.visits]
    visit.cost = np.inf
    visit.node = node
    visit.frame = frame
    visit.link = NONE
    visit.rival = NONE
    visit.count = 0
    tally.visits += 1
    return int(tally.visits - 1)


@helper
def add_link(trellis: Trellis, source: int, target: int, cost: float) -> int:
    """Record a way to reach `target` at a total of `cost`."""
    tally = trellis.tally[0]
    visit = trellis.visits[target]
    if tally.links == len(trellis.links):
        tally.full = 1
        return 0
    link = trellis.links[tally.links]
    link.source = source
    link.target = target
    link.acoustic = cost - trellis.visits[source].cost
    link.arc = NONE
    link.state = NONE
    link.word = NO_WORD
    link.graph = 0
    if cost < visit.cost:
        visit.cost = cost
        visit.link = tally.links
    tally.links += 1
    return int(tally.links - 1)


@helper
def _visit_for(trellis: Trellis, node: int, frame: int, count: int, history: Array, keep: int) -> int:
    """The visit with this history; else a new one, or if the node has its fill, the worst."""
    tally = trellis.tally[0]
    head = trellis.visit_of[node]
    if not tally.first_visit <= head < tally.visits or trellis.visits[head].node != node:
        head = NONE
    index = head
    worst = head
    rivals = 0
    while index != NONE and rivals < keep:
        visit = trellis.visits[index]
        if visit.count == count and same(trellis.histories[index - tally.first_visit], history):
            return index
        if visit.cost > trellis.visits[worst].cost:
            worst = index
        index = visit.rival
        rivals = rivals + 1
    if rivals >= keep:
        return worst
    trellis.visit_of[node] = index = add_visit(trellis, node, frame)
    trellis.visits[index].rival = head
    return index


@helper
def arrive(graph: Graph, trellis: Trellis, weights: Weights, arrival: Arrival, history: Array) -> None:
    arc = graph.arcs[arrival.arc]
    cost = arrival.cost
    target = _visit_for(trellis, arc.target, arrival.frame, arrival.syllables, history, weights.keep)
    visit = trellis.visits[target]
    if cost < visit.cost:
        visit.count = arrival.syllables
        copy(history, trellis.histories[target - trellis.tally[0].first_visit])
    if cost < visit.cost + weights.lattice_beam:
        link = trellis.links[add_link(trellis, arrival.source, target, cost)]
        link.arc = arrival.arc
        link.state = arrival.state
        link.word = arc.word
        link.graph = arc.cost
        link.acoustic -= entry_cost(arc, weights)


@helper
def follow_empty_arcs(graph: Graph, trellis: Trellis, weights: Weights, limit: float) -> None:
    """From the current frame's visits, shallowest first, so that each is complete before it is left."""
    tally = trellis.tally[0]
    depth = deepest = 0
    while depth <= deepest:
        for index in range(tally.first_visit, tally.visits):
            visit = trellis.visits[index]
            if visit.node == NONE:
                continue
            node = graph.nodes[visit.node]
            if node.first == node.first_unit:
                continue
            deepest = max(deepest, node.depth)
            for arc in range(node.first, node.first_unit if node.depth == depth else 0):
                cost = visit.cost + entry_cost(graph.arcs[arc], weights)
                if cost < limit:
                    deepest = max(deepest, depth + 1)
                    history = trellis.histories[index - tally.first_visit]
                    arrive(graph, trellis, weights, Arrival(index, arc, NONE, visit.frame, cost, visit.count), history)
        depth += 1


@helper
def begin(graph: Graph, trellis: Trellis, history: Array) -> None:
    trellis.visit_of[graph.start] = index = add_visit(trellis, graph.start, 0)
    trellis.visits[index].cost = 0
    copy(history, trellis.histories[0])


@helper
def finish(graph: Graph, trellis: Trellis, frame: int, least_count: int) -> bool:
    """Join the current frame's final visits in one end visit. False if there are none."""
    tally = trellis.tally[0]
    last = tally.visits
    tally.end = end = add_visit(trellis, NONE, frame)
    for index in range(tally.first_visit, last):
        visit = trellis.visits[index]
        if visit.node != NONE and graph.nodes[visit.node].final < np.inf and visit.count >= least_count:
            link = trellis.links[add_link(trellis, index, end, visit.cost + graph.nodes[visit.node].final)]
            link.graph = graph.nodes[visit.node].final
            link.acoustic = 0
    return bool(trellis.visits[end].link != NONE)
