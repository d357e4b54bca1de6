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
from dwell.search.look_ahead import NO_LOOK_AHEAD, LookAhead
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
# `cost` includes `ahead`, which is taken off again when the token moves on.
TOKEN = np.dtype([("cost", "f8"), ("ahead", "f8"), *((name, "i4") for name in _FIELDS)])
LEADER = np.dtype([("cost", "f8")])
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
    times: Array  # If frames are merged, the true frame that each starts at. Rules and limits work in true frames.
    ahead: LookAhead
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
    leaders: Records  # As long as a generation. Each state's least cost stands at one of its tokens.


class Candidate(NamedTuple):
    """Where a path would be after taking in a frame."""

    arc: int
    unit: int
    state: int
    tied: int
    dwell: int
    syllables: int  # Begun in this zone.
    deadline: int
    start: int


@helper
def _true(s: FrameSearch, frame: int) -> int:
    return int(s.times[frame]) if not s.plain and len(s.times) else frame


@helper
def _limited(s: FrameSearch) -> bool:
    return not s.plain and len(s.limits.zones) > 0


@helper
def _slot(s: FrameSearch, frame: int, new: Candidate, dwell: int) -> int:
    """Path merging: the token with this history; else a new one, or if the state has its fill, the worst."""
    tokens = s.tokens[frame & 1]
    tally = s.trellis.tally[0]
    arc = new.arc
    state = new.state
    key = np.uint64(arc * s.graph.states.shape[1] + state)
    head = s.token_of[key]
    if head >= tally.tokens or tokens[np.uint64(head)].arc != arc or tokens[np.uint64(head)].state != state:
        head = NONE
    elif s.plain or s.weights.keep == 1:
        return head
    index = head
    worst = head
    rivals = 0
    while index != NONE:
        token = tokens[index]
        if (
            token.dwell == dwell
            and token.count == new.syllables
            and token.deadline == new.deadline
            and same(s.histories[frame & 1, index], s.history)
        ):
            return index
        if token.cost > tokens[worst].cost:
            worst = index
        index = token.rival
        rivals = rivals + 1
    if rivals >= s.weights.keep:
        return worst
    if tally.tokens == len(tokens):
        tally.full = 1
        return 0
    s.token_of[key] = index = tally.tokens
    tally.tokens += 1
    token = tokens[np.uint64(index)]
    token.cost = np.inf
    token.arc = arc
    token.state = state
    token.rival = head
    return index


@helper
def _linger(s: FrameSearch, frame: int, new: Candidate) -> float:
    """What the rule charges for staying through the rest of a merged frame."""
    symbol = s.graph.symbols[new.unit]
    cost = 0.0
    for extra in range(_true(s, frame + 1) - _true(s, frame) - 1 if is_speech(symbol) else 0):
        at = _true(s, frame) + extra + 1
        place = Place(label_of(symbol), symbol, new.state, s.graph.lengths[new.unit], new.dwell + extra, new.start, at)
        cost += s.move(s.tables, place, s.history, 0)
    return s.weights.scale * cost


@helper
def _offer(s: FrameSearch, frame: int, cost: float, new: Candidate) -> int:
    """Let a path take in `frame`. Returns its token, or NONE if it is pruned or loses a merge."""
    tally = s.trellis.tally[0]
    last = _true(s, frame + 1) - 1
    dwell = new.dwell + last - _true(s, frame)
    if not s.plain and dwell > new.dwell:
        cost += _linger(s, frame, new)
    if _limited(s):
        label = label_of(s.graph.symbols[new.unit])
        if not admits(s.limits, last, label, new.state, dwell, new.syllables, new.deadline):
            return NONE
    cost -= s.weights.scale * log_likelihood(s.scores, frame, new.tied)
    ahead = s.ahead.states[np.uint64(frame), np.uint64(new.tied)] if len(s.ahead.entries) else 0.0
    cost += ahead
    if not cost < tally.cutoff:
        return NONE
    index = _slot(s, frame, new, dwell)
    token = s.tokens[frame & 1, np.uint64(index)]
    if cost >= token.cost:
        return NONE
    token.cost = cost
    token.unit = new.unit
    token.tied = new.tied
    token.start = new.start
    token.dwell = dwell
    token.count = new.syllables
    token.deadline = new.deadline
    token.ahead = ahead
    if not s.plain:
        copy(s.history, s.histories[frame & 1, index])
    tally.cutoff = min(tally.cutoff, cost + tally.beam)
    return index


@helper
def _advance(s: FrameSearch, frame: int, index: int, limit: float) -> None:
    """Try each move that the rule allows one token of the frame before."""
    token: Record = s.tokens[~frame & 1, np.uint64(index)]
    unit = np.uint64(token.unit)
    symbol = s.graph.symbols[unit]
    states = s.graph.lengths[unit]
    speech = is_speech(symbol)
    place = Place(label_of(symbol), symbol, token.state, states, token.dwell, token.start, _true(s, frame))
    more = frame < s.scores.frames
    count = carried_count(s.limits, _true(s, frame), token.count) if more and _limited(s) else 0
    for step in range(2 if s.plain else min(s.longest_step if speech else 1, states - token.state) + 1):
        state = token.state + step
        if not s.plain:
            copy(s.histories[~frame & 1, index], s.history)
        dwell_cost = s.transitions[np.uint64(token.tied), min(step, 1)] + (
            s.move(s.tables, place, s.history, step) if speech else 0.0
        )
        cost = token.cost - token.ahead + s.weights.scale * dwell_cost
        if state == states:
            if cost < limit:
                arrival = Arrival(token.visit, token.arc, token.state, frame, cost, token.count)
                arrive(s.graph, s.trellis, s.weights, arrival, s.history)
        elif more and cost < np.inf:
            tied = s.graph.states[unit, np.uint64(state)] if step else token.tied
            dwell = 1 if step else token.dwell + 1
            made = _offer(
                s, frame, cost, Candidate(token.arc, token.unit, state, tied, dwell, count, token.deadline, token.start)
            )
            if made != NONE:
                new = s.tokens[frame & 1, np.uint64(made)]
                new.visit = token.visit
                if step and s.trace_states:
                    new.visit = add_visit(s.trellis, NONE, frame)
                    link = s.trellis.links[add_link(s.trellis, token.visit, new.visit, cost)]
                    link.arc = token.arc
                    link.state = token.state


@helper
def _enter_arcs(s: FrameSearch, frame: int, index: int, limit: float) -> None:
    visit = s.trellis.visits[index]
    limited = _limited(s)
    count = carried_count(s.limits, _true(s, frame), visit.count) if limited else 0
    if visit.node == NONE or count < 0:
        return
    for arc_index in range(s.graph.nodes[visit.node].first_unit, s.graph.nodes[visit.node + 1].first):
        arc = s.graph.arcs[np.uint64(arc_index)]
        if visit.cost + arc.cost >= limit:
            break
        if not s.plain:
            copy(s.trellis.histories[index - s.trellis.tally[0].first_visit], s.history)
        syllables = limited and is_speech(s.graph.symbols[arc.unit])
        deadline = s.limits.zones[_true(s, frame)].deadline if syllables else 0
        entering = Candidate(
            arc_index,
            arc.unit,
            state=0,
            tied=arc.state,
            dwell=1,
            syllables=count + syllables,
            deadline=deadline,
            start=_true(s, frame),
        )
        made = _offer(s, frame, visit.cost + entry_cost(arc, s.weights), entering)
        if made != NONE:
            s.tokens[frame & 1, np.uint64(made)].visit = index


@helper
def _best(tokens: Records) -> int:
    best = 0
    least = np.inf
    for index in range(len(tokens)):
        if tokens[index].cost < least:
            best = index
            least = tokens[index].cost
    return best


@helper
def _beam(s: FrameSearch, tokens: Records, least: float) -> float:
    """Tokens that a rule keeps apart for their history must not crowd other states out."""
    if s.plain or s.weights.count_paths:
        return adaptive_beam(tokens, least, s.weights, s.histogram)
    for index in range(len(tokens)):
        cost = tokens[index].cost
        rival = tokens[index].rival
        if rival != NONE:
            cost = min(cost, s.leaders[rival].cost)
            s.leaders[rival].cost = np.inf
        s.leaders[index].cost = cost
    return adaptive_beam(s.leaders[: len(tokens)], least, s.weights, s.histogram)


@kernel
def _run(s: FrameSearch) -> int:
    tally = s.trellis.tally[0]
    begin(s.graph, s.trellis, s.history)
    tally.beam = widest_beam(s.weights)
    entry_limit = np.inf
    fallback = 0
    for frame in range(s.scores.frames + 1):
        old = s.tokens[~frame & 1, : tally.tokens]
        tally.tokens = 0
        tally.cutoff = np.inf
        if frame:
            if not len(old):
                break
            tally.first_visit = tally.visits
            best = _best(old)
            fallback = old[best].visit
            beam = _beam(s, old, old[best].cost)
            # A little slack lets the beam grow again.
            tally.beam = beam + BEAM_SLACK
            limit = old[best].cost + beam if frame < s.scores.frames else np.inf
            entry_limit = limit - (s.ahead.entries[frame] if len(s.ahead.entries) else 0.0)
            for turn in range(len(old)):
                # The best token goes first, to set a tight cutoff.
                index = best if turn == 0 else 0 if turn == best else turn
                if old[index].cost < limit:
                    tally.searched += 1
                    _advance(s, frame, index, entry_limit)
        follow_empty_arcs(s.graph, s.trellis, s.weights, entry_limit)
        if frame < s.scores.frames:
            for index in range(tally.first_visit, tally.visits):
                _enter_arcs(s, frame, index, entry_limit)
        elif not s.open_end:
            least = s.limits.zones[-1].least if len(s.limits.zones) else 0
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
    times: Array | None = None,
    ahead: LookAhead = NO_LOOK_AHEAD,
) -> Lattice:
    """`trace_states` records state boundaries as well. With `open_end` the best path may stop anywhere.

    With `times`, the scores are of merged frames that start there. The lattice is in true frames.
    """
    size = len(rule.history)
    slots = len(graph.arcs) * graph.states.shape[1]
    active = 1 << 16
    room = 1 << 21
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
            np.zeros(0, np.int32) if times is None else times,
            ahead,
            Fixed(rule.move is free and not rule.history and weights.keep == 1 and not len(limits.zones)),
            trace_states,
            open_end,
            new_trellis(graph, room, active, size),
            buffer("tokens", 2 * active, TOKEN).reshape(2, active),
            buffer("histories", 2 * active * size, np.float32).reshape(2, active, size),
            floats(rule.history),
            buffer("token_of", slots, np.int32),
            buffer("histogram", HISTOGRAM_BINS + 1, np.int64),
            buffer("leaders", active, LEADER),
        )
        if (status := _run(search)) != OUT_OF_ROOM:
            return Lattice.of(search.trellis, weights, status == FINISHED).retimed(times)
        active = 2 * active
        room = 2 * room
