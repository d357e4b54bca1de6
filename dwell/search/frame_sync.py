"""Frame-synchronous beam search. It knows no model and no dwell rule, only their seams."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Record, Records, floats
from dwell.compiled import Fixed, helper, kernel
from dwell.duration.rule import DwellRule, Move, Place, Tables, free
from dwell.graph.search_graph import Graph
from dwell.lang.units import is_speech, label_of
from dwell.models.scores import Scores, log_likelihood
from dwell.search.lattice import Lattice
from dwell.search.pruning import HISTOGRAM_BINS, adaptive_beam, widest_beam
from dwell.search.segment_limits import NO_LIMITS, SegmentLimits, admits, carried_count
from dwell.search.trellis import (
    FINISHED,
    NONE,
    OUT_OF_ROOM,
    UNFINISHED,
    Arrival,
    Trellis,
    Weights,
    add_link,
    add_visit,
    arrive,
    begin,
    buffer,
    copy,
    entry_cost,
    finish,
    follow_empty_arcs,
    new_trellis,
    same,
)

_FIELDS = ("arc", "unit", "state", "tied", "dwell", "start", "visit", "rival", "count", "deadline")
TOKEN = np.dtype([("cost", "f8"), *((name, "i4") for name in _FIELDS)])
BEAM_SLACK = 0.5


class FrameSearch(NamedTuple):
    graph: Graph
    scores: Scores
    weights: Weights
    transitions: Array  # tied states x (stay, leave)
    move: Move
    tables: Tables
    longest_step: int
    limits: SegmentLimits
    plain: int  # No history, no limits and one token per state: an ordinary HMM.
    trace_states: int
    open_end: int
    trellis: Trellis
    # Two generations: one for even frames, one for odd.
    tokens: Records
    histories: Array
    history: Array  # That of the move being considered.
    token_of: Array  # Per state of each arc. Never cleared: an entry counts only if the token points back.
    histogram: Array


class Candidate(NamedTuple):
    """Where a path would be after taking in a frame."""

    arc: int
    unit: int
    state: int
    tied: int
    dwell: int
    syllables: int  # Begun in this zone.
    deadline: int


@helper
def _limited(s: FrameSearch) -> bool:
    return not s.plain and len(s.limits.zones) > 0


@helper
def _slot(s: FrameSearch, frame: int, new: Candidate) -> int:
    """Path merging: the token with this history; else a new one, or if the state has its fill, the worst."""
    tokens, tally = s.tokens[frame & 1], s.trellis.tally[0]
    arc, state = new.arc, new.state
    key = np.uint64(arc * s.graph.states.shape[1] + state)
    head = s.token_of[key]
    if head >= tally.tokens or tokens[np.uint64(head)].arc != arc or tokens[np.uint64(head)].state != state:
        head = NONE
    elif s.plain or s.weights.keep == 1:
        return head
    index, worst, rivals = head, head, 0
    while index != NONE:
        token = tokens[index]
        if (
            token.dwell == new.dwell
            and token.count == new.syllables
            and token.deadline == new.deadline
            and same(s.histories[frame & 1, index], s.history)
        ):
            return index
        if token.cost > tokens[worst].cost:
            worst = index
        index, rivals = token.rival, rivals + 1
    if rivals >= s.weights.keep:
        return worst
    if tally.tokens == len(tokens):
        tally.full = 1
        return 0
    s.token_of[key] = index = tally.tokens
    tally.tokens += 1
    token = tokens[np.uint64(index)]
    token.cost, token.arc, token.state, token.rival = np.inf, arc, state, head
    return index


@helper
def _offer(s: FrameSearch, frame: int, cost: float, new: Candidate) -> int:
    """Let a path take in `frame`. Returns its token, or NONE if it is pruned or loses a merge."""
    tally = s.trellis.tally[0]
    if _limited(s):
        label = label_of(s.graph.symbols[new.unit])
        if not admits(s.limits, frame, label, new.state, new.dwell, new.syllables, new.deadline):
            return NONE
    cost -= s.weights.scale * log_likelihood(s.scores, frame, new.tied)
    if not cost < tally.cutoff:
        return NONE
    index = _slot(s, frame, new)
    token = s.tokens[frame & 1, np.uint64(index)]
    if cost >= token.cost:
        return NONE
    token.cost, token.unit, token.tied = cost, new.unit, new.tied
    token.dwell, token.count, token.deadline = new.dwell, new.syllables, new.deadline
    if not s.plain:
        copy(s.history, s.histories[frame & 1, index])
    tally.cutoff = min(tally.cutoff, cost + tally.beam)
    return index


@helper
def _advance(s: FrameSearch, frame: int, index: int, limit: float) -> None:
    """Try each move that the rule allows one token of the frame before."""
    token: Record = s.tokens[~frame & 1, np.uint64(index)]
    unit = np.uint64(token.unit)
    symbol, states = s.graph.symbols[unit], s.graph.lengths[unit]
    speech = is_speech(symbol)
    place = Place(label_of(symbol), symbol, token.state, states, token.dwell, token.start, frame)
    more = frame < s.scores.frames
    count = carried_count(s.limits, frame, token.count) if more and _limited(s) else 0
    for step in range(2 if s.plain else min(s.longest_step if speech else 1, states - token.state) + 1):
        state = token.state + step
        if not s.plain:
            copy(s.histories[~frame & 1, index], s.history)
        dwell_cost = s.transitions[np.uint64(token.tied), min(step, 1)] + (
            s.move(s.tables, place, s.history, step) if speech else 0.0
        )
        cost = token.cost + s.weights.scale * dwell_cost
        if state == states:
            if cost < limit:
                arrival = Arrival(token.visit, token.arc, token.state, frame, cost, token.count)
                arrive(s.graph, s.trellis, s.weights, arrival, s.history)
        elif more and cost < np.inf:
            tied = s.graph.states[unit, np.uint64(state)] if step else token.tied
            dwell = 1 if step else token.dwell + 1
            made = _offer(s, frame, cost, Candidate(token.arc, token.unit, state, tied, dwell, count, token.deadline))
            if made != NONE:
                new = s.tokens[frame & 1, np.uint64(made)]
                new.start, new.visit = token.start, token.visit
                if step and s.trace_states:
                    new.visit = add_visit(s.trellis, NONE, frame)
                    link = s.trellis.links[add_link(s.trellis, token.visit, new.visit, cost)]
                    link.arc, link.state = token.arc, token.state


@helper
def _enter_arcs(s: FrameSearch, frame: int, index: int, limit: float) -> None:
    visit, limited = s.trellis.visits[index], _limited(s)
    count = carried_count(s.limits, frame, visit.count) if limited else 0
    if visit.node == NONE or count < 0:
        return
    copy(s.trellis.histories[index - s.trellis.tally[0].first_visit], s.history)
    for arc_index in range(s.graph.nodes[visit.node].first_unit, s.graph.nodes[visit.node + 1].first):
        arc = s.graph.arcs[np.uint64(arc_index)]
        if visit.cost + arc.cost >= limit:
            break
        syllables = limited and is_speech(s.graph.symbols[arc.unit])
        deadline = s.limits.zones[frame].deadline if syllables else 0
        entering = Candidate(
            arc_index, arc.unit, state=0, tied=arc.state, dwell=1, syllables=count + syllables, deadline=deadline
        )
        made = _offer(s, frame, visit.cost + entry_cost(arc, s.weights), entering)
        if made != NONE:
            new = s.tokens[frame & 1, np.uint64(made)]
            new.start, new.visit = frame, index


@helper
def _best(tokens: Records) -> int:
    best, least = 0, np.inf
    for index in range(len(tokens)):
        if tokens[index].cost < least:
            best, least = index, tokens[index].cost
    return best


@kernel
def _run(s: FrameSearch) -> int:
    tally = s.trellis.tally[0]
    begin(s.graph, s.trellis, s.history)
    tally.beam, limit, fallback = widest_beam(s.weights), np.inf, 0
    for frame in range(s.scores.frames + 1):
        old = s.tokens[~frame & 1, : tally.tokens]
        tally.tokens, tally.cutoff = 0, np.inf
        if frame:
            if not len(old):
                break
            tally.first_visit = tally.visits
            best = _best(old)
            fallback = old[best].visit
            beam = adaptive_beam(old, old[best].cost, s.weights, s.histogram)
            # A little slack lets the beam grow again.
            tally.beam, limit = beam + BEAM_SLACK, old[best].cost + beam if frame < s.scores.frames else np.inf
            for turn in range(len(old)):
                # The best token goes first, to set a tight cutoff.
                index = best if turn == 0 else 0 if turn == best else turn
                if old[index].cost < limit:
                    tally.searched += 1
                    _advance(s, frame, index, limit)
        follow_empty_arcs(s.graph, s.trellis, s.weights, limit)
        if frame < s.scores.frames:
            for index in range(tally.first_visit, tally.visits):
                _enter_arcs(s, frame, index, limit)
        elif not s.open_end:
            least = s.limits.zones[frame - 1].least if len(s.limits.zones) else 0
            if finish(s.graph, s.trellis, frame, least) and not tally.full:
                return FINISHED
        if tally.full:
            return OUT_OF_ROOM
    tally.end = fallback
    return UNFINISHED


def search_frames(
    graph: Graph,
    scores: Scores,
    weights: Weights,
    transitions: Array,
    rule: DwellRule,
    limits: SegmentLimits = NO_LIMITS,
    trace_states: bool = False,
    open_end: bool = False,
) -> Lattice:
    """`trace_states` records state boundaries as well. With `open_end` the best path may stop anywhere."""
    size, slots = len(rule.history), len(graph.arcs) * graph.states.shape[1]
    active, room = 1 << 16, 1 << 21
    while True:
        search = FrameSearch(
            graph,
            scores,
            weights,
            floats(transitions),
            rule.move,
            rule.tables,
            rule.longest_step,
            limits,
            Fixed(rule.move is free and weights.keep == 1 and not len(limits.zones)),
            trace_states,
            open_end,
            new_trellis(graph, room, active, size),
            buffer("tokens", 2 * active, TOKEN).reshape(2, active),
            buffer("histories", 2 * active * size, np.float32).reshape(2, active, size),
            floats(rule.history),
            buffer("token_of", slots, np.int32),
            buffer("histogram", HISTOGRAM_BINS + 1, np.int64),
        )
        if (status := _run(search)) != OUT_OF_ROOM:
            return Lattice.of(search.trellis, weights, status == FINISHED)
        active, room = 2 * active, 2 * room
