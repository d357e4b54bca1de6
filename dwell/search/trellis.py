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
from dwell.search.pruning import Pruning

NONE = -1
FINISHED, UNFINISHED, OUT_OF_ROOM = range(3)
VISIT = np.dtype(
    [
        ("cost", "f8"),
        ("node", "i4"),
        ("frame", "i4"),
        ("link", "i4"),  # The best one into it.
        ("rival", "i4"),  # Another visit to the same node in the same frame, with another history.
        ("syllables", "i4"),  # Begun in this zone.
    ],
    align=True,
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
        ("is_full", "i8"),
    ]
)


class Weights(NamedTuple):
    """A path costs its language-model nats, plus `acoustic_scale` times its acoustic nats, plus a penalty a word."""

    acoustic_scale: float
    word_penalty: float = 0.0


class Capacity(NamedTuple):
    """The sizes of a search's buffers. One that fills them is repeated with more."""

    links: int  # And visits.
    in_a_frame: int
    history_size: int = 0
    is_own: bool = False  # Otherwise the thread's next search takes them over.

    def buffer(self, name: str, size: int, dtype: Any) -> Array:
        return np.zeros(size, dtype) if self.is_own else buffer(name, size, dtype)


class Trellis(NamedTuple):
    weights: Weights
    pruning: Pruning
    visits: Records
    links: Records
    histories: Array  # For the current frame's visits.
    visit_of: Array  # For each node. Never cleared: an entry counts only if the visit points back.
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
    array = getattr(_buffers, name, None)
    if array is None or len(array) < size:
        array = np.zeros(size, dtype)
        setattr(_buffers, name, array)
    return array[:size]


def new_trellis(graph: Graph, weights: Weights, pruning: Pruning, room: Capacity) -> Trellis:
    histories = room.buffer("visit_histories", room.in_a_frame * room.history_size, np.float32)
    return Trellis(
        weights=weights,
        pruning=pruning,
        visits=room.buffer("visits", room.links, VISIT),
        links=room.buffer("links", room.links, LINK),
        histories=histories.reshape(room.in_a_frame, room.history_size),
        visit_of=room.buffer("visit_of", len(graph.nodes), np.int32),
        tally=np.zeros(1, TALLY),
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
    return float(arc.cost + (weights.word_penalty if arc.word != NO_WORD else np.float32(0)))


@helper
def add_visit(trellis: Trellis, node: int, frame: int) -> int:
    """When there is no room the last visit is reused, and the search is repeated with more."""
    tally = trellis.tally[0]
    frame_is_full = trellis.histories.size > 0 and tally.visits - tally.first_visit == len(trellis.histories)
    if frame_is_full or tally.visits == len(trellis.visits):
        tally.is_full = 1
        return int(tally.visits - 1)
    visit = trellis.visits[tally.visits]
    visit.cost = np.inf
    visit.node = node
    visit.frame = frame
    visit.link = NONE
    visit.rival = NONE
    visit.syllables = 0
    tally.visits += 1
    return int(tally.visits - 1)


@helper
def add_link(trellis: Trellis, source: int, target: int, cost: float) -> int:
    """Record a way to reach `target` at a total of `cost`."""
    tally = trellis.tally[0]
    visit = trellis.visits[target]
    if tally.links == len(trellis.links):
        tally.is_full = 1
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
def _visit_for(trellis: Trellis, node: int, arrival: Arrival, history: Array) -> int:
    """The visit with this history; else a new one, or if the node has its fill, the worst."""
    tally = trellis.tally[0]
    keep = trellis.pruning.keep
    head = trellis.visit_of[node]
    if not tally.first_visit <= head < tally.visits or trellis.visits[head].node != node:
        head = NONE
    index = head
    worst = head
    rivals = 0
    while index != NONE and rivals < keep:
        visit = trellis.visits[index]
        if visit.syllables == arrival.syllables and same(trellis.histories[index - tally.first_visit], history):
            return index
        if visit.cost > trellis.visits[worst].cost:
            worst = index
        index = visit.rival
        rivals += 1
    if rivals >= keep:
        return worst
    index = add_visit(trellis, node, arrival.frame)
    trellis.visit_of[node] = index
    trellis.visits[index].rival = head
    return index


@helper
def arrive(graph: Graph, trellis: Trellis, arrival: Arrival, history: Array) -> None:
    arc = graph.arcs[arrival.arc]
    target = _visit_for(trellis, arc.target, arrival, history)
    visit = trellis.visits[target]
    if arrival.cost < visit.cost:
        visit.syllables = arrival.syllables
        copy(history, trellis.histories[target - trellis.tally[0].first_visit])
    if arrival.cost < visit.cost + trellis.pruning.lattice_beam:
        link = trellis.links[add_link(trellis, arrival.source, target, arrival.cost)]
        link.arc = arrival.arc
        link.state = arrival.state
        link.word = arc.word
        link.graph = arc.cost
        link.acoustic -= entry_cost(arc, trellis.weights)


@helper
def follow_empty_arcs(graph: Graph, trellis: Trellis, limit: float) -> None:
    """From the current frame's visits, shallowest first, so that each is complete before it is left."""
    tally = trellis.tally[0]
    depth = 0
    deepest = 0
    while depth <= deepest:
        for index in range(tally.first_visit, tally.visits):
            visit = trellis.visits[index]
            if visit.node == NONE:
                continue
            node = graph.nodes[visit.node]
            if node.first == node.first_unit:  # It has no empty arcs.
                continue
            deepest = max(deepest, node.depth)
            if node.depth != depth:
                continue
            for arc in range(node.first, node.first_unit):
                cost = visit.cost + entry_cost(graph.arcs[arc], trellis.weights)
                if cost < limit:
                    deepest = max(deepest, depth + 1)
                    arrival = Arrival(
                        source=index, arc=arc, state=NONE, frame=visit.frame, cost=cost, syllables=visit.syllables
                    )
                    arrive(graph, trellis, arrival, trellis.histories[index - tally.first_visit])
        depth += 1


@helper
def begin(graph: Graph, trellis: Trellis, history: Array) -> None:
    index = add_visit(trellis, graph.start, 0)
    trellis.visit_of[graph.start] = index
    trellis.visits[index].cost = 0
    copy(history, trellis.histories[0])


@helper
def finish(graph: Graph, trellis: Trellis, frame: int, fewest_syllables: int) -> bool:
    """Join the current frame's final visits in one end visit. False if there are none."""
    tally = trellis.tally[0]
    visits_before = tally.visits
    end = add_visit(trellis, NONE, frame)
    tally.end = end
    for index in range(tally.first_visit, visits_before):
        visit = trellis.visits[index]
        if visit.node == NONE or visit.syllables < fewest_syllables:
            continue
        final_cost = graph.nodes[visit.node].final
        if final_cost < np.inf:
            link = trellis.links[add_link(trellis, index, end, visit.cost + final_cost)]
            link.graph = final_cost
            link.acoustic = 0
    return bool(trellis.visits[end].link != NONE)
