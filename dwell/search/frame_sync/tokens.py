"""Token passing, the kernel of frame-synchronous search. It knows no model and no dwell rule, only their seams."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Record, Records, floats
from dwell.compiled import Fixed, helper, kernel
from dwell.duration.rule import DwellRule, Move, Place, Tables, free
from dwell.graph.search_graph import Graph
from dwell.lang.lexicon.units import is_speech, label_of
from dwell.models.scores import Scores, log_likelihood
from dwell.search.frame_sync.look_ahead import NO_LOOK_AHEAD, LookAhead
from dwell.search.frame_sync.segment_limits import NO_LIMITS, Progress, SegmentLimits, admits, carried_count
from dwell.search.lattice import Lattice
from dwell.search.pruning import HISTOGRAM_BINS, Pruning, adaptive_beam, widest_beam
from dwell.search.task import SearchTask
from dwell.search.trellis import (
    FINISHED,
    NONE,
    OUT_OF_ROOM,
    UNFINISHED,
    Arrival,
    Capacity,
    Trellis,
    Weights,
    add_link,
    add_visit,
    arrive,
    begin,
    copy,
    entry_cost,
    finish,
    follow_empty_arcs,
    new_trellis,
    same,
)

TOKEN = np.dtype(
    [
        ("cost", "f8"),
        ("look_ahead", "f8"),  # It is part of `cost`, and is taken off again when the token moves on.
        ("arc", "i4"),
        ("unit", "i4"),
        ("state", "i4"),
        ("tied", "i4"),
        ("dwell", "i4"),
        ("start", "i4"),
        ("visit", "i4"),  # The last one on its path.
        ("rival", "i4"),  # Another token in the same state, with another history.
        ("syllables", "i4"),
        ("deadline", "i4"),
    ]
)
STATE_COST = np.dtype([("cost", "f8")])
BEAM_SLACK = 0.5  # Lets a beam that was narrowed grow again.
FIRST_ROOM = Capacity(links=1 << 21, in_a_frame=1 << 16)


class FrameControls(NamedTuple):
    transitions: Array  # tied states x (cost of staying, cost of leaving)
    rule: DwellRule = DwellRule()
    limits: SegmentLimits = NO_LIMITS
    # If the scores are of merged frames, the true frame that each starts at. Rules and limits work in true frames.
    merged_starts: Array | None = None
    look_ahead: LookAhead = NO_LOOK_AHEAD
    is_optional: Array = np.zeros(0, bool)  # For each tied state: whether a unit of two may end before it.


class TokenSearch(NamedTuple):
    graph: Graph
    scores: Scores
    transitions: Array
    move: Move
    tables: Tables
    longest_step: int
    limits: SegmentLimits
    merged_starts: Array  # Empty if no frames are merged.
    look_ahead: LookAhead
    is_plain: int  # No history, no limits and one token in a state: an ordinary HMM.
    is_optional: Array
    has_optional_states: int
    traces_states: int
    is_open_ended: int
    trellis: Trellis
    tokens: Records  # Two generations: one for even frames, and one for odd.
    histories: Array  # Of those tokens.
    history: Array  # Of the move that is being considered.
    token_of: Array  # For each state of each arc. Never cleared: an entry counts only if the token points back.
    histogram: Array
    state_costs: Records  # As long as a generation. Each state's least cost stands at one of its tokens.


class _Candidate(NamedTuple):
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
def _true_frame(search: TokenSearch, frame: int) -> int:
    return int(search.merged_starts[frame]) if not search.is_plain and len(search.merged_starts) else frame


@helper
def _has_limits(search: TokenSearch) -> bool:
    return not search.is_plain and len(search.limits.zones) > 0


@helper
def _token_for(search: TokenSearch, frame: int, new: _Candidate, dwell: int) -> int:
    """Path merging: the token with this history; else a new one, or if the state has its fill, the worst."""
    tokens = search.tokens[frame & 1]
    tally = search.trellis.tally[0]
    keep = search.trellis.pruning.keep
    key = np.uint64(new.arc * search.graph.states.shape[1] + new.state)
    head = search.token_of[key]
    if head >= tally.tokens or tokens[np.uint64(head)].arc != new.arc or tokens[np.uint64(head)].state != new.state:
        head = NONE
    elif search.is_plain or keep == 1:
        return head

    index = head
    worst = head
    rivals = 0
    while index != NONE:
        token = tokens[index]
        if (
            token.dwell == dwell
            and token.syllables == new.syllables
            and token.deadline == new.deadline
            and same(search.histories[frame & 1, index], search.history)
        ):
            return index
        if token.cost > tokens[worst].cost:
            worst = index
        index = token.rival
        rivals += 1
    if rivals >= keep:
        return worst

    if tally.tokens == len(tokens):
        tally.is_full = 1
        return 0
    index = tally.tokens
    tally.tokens += 1
    search.token_of[key] = index
    token = tokens[np.uint64(index)]
    token.cost = np.inf
    token.arc = new.arc
    token.state = new.state
    token.rival = head
    return index


@helper
def _cost_of_staying_on(search: TokenSearch, frame: int, new: _Candidate) -> float:
    """What the rule charges for staying through the rest of a merged frame."""
    symbol = search.graph.symbols[new.unit]
    if not is_speech(symbol):
        return 0.0
    first = _true_frame(search, frame)
    cost = 0.0
    for extra in range(_true_frame(search, frame + 1) - first - 1):
        place = Place(
            label=label_of(symbol),
            symbol=symbol,
            state=new.state,
            states=search.graph.lengths[new.unit],
            dwell=new.dwell + extra,
            start=new.start,
            frame=first + extra + 1,
        )
        cost += search.move(search.tables, place, search.history, 0)
    return search.trellis.weights.acoustic_scale * cost


@helper
def _offer(search: TokenSearch, frame: int, cost: float, new: _Candidate) -> int:
    """Let a path take in `frame`. Returns its token, or NONE if it is pruned or loses to another path."""
    tally = search.trellis.tally[0]
    last_true_frame = _true_frame(search, frame + 1) - 1
    dwell = new.dwell + last_true_frame - _true_frame(search, frame)
    if not search.is_plain and dwell > new.dwell:
        cost += _cost_of_staying_on(search, frame, new)
    if _has_limits(search):
        progress = Progress(
            label=label_of(search.graph.symbols[new.unit]),
            state=new.state,
            dwell=dwell,
            syllables=new.syllables,
            deadline=new.deadline,
        )
        if not admits(search.limits, last_true_frame, progress):
            return NONE

    cost -= search.trellis.weights.acoustic_scale * log_likelihood(search.scores, frame, new.tied)
    looks_ahead = len(search.look_ahead.entries) > 0
    cost_ahead = search.look_ahead.states[np.uint64(frame), np.uint64(new.tied)] if looks_ahead else 0.0
    cost += cost_ahead
    if not cost < tally.cutoff:  # NaN is pruned too.
        return NONE

    index = _token_for(search, frame, new, dwell)
    token = search.tokens[frame & 1, np.uint64(index)]
    if cost >= token.cost:
        return NONE
    token.cost = cost
    token.look_ahead = cost_ahead
    token.unit = new.unit
    token.tied = new.tied
    token.start = new.start
    token.dwell = dwell
    token.syllables = new.syllables
    token.deadline = new.deadline
    if not search.is_plain:
        copy(search.history, search.histories[frame & 1, index])
    tally.cutoff = min(tally.cutoff, cost + tally.beam)
    return index


@helper
def _trace_state_change(search: TokenSearch, frame: int, token: Record, cost: float) -> int:
    """Record that `token` left its state. Returns the new visit, which is at no node."""
    visit = add_visit(search.trellis, NONE, frame)
    link = search.trellis.links[add_link(search.trellis, token.visit, visit, cost)]
    link.arc = token.arc
    link.state = token.state
    return visit


@helper
def _advance(search: TokenSearch, frame: int, index: int, limit: float) -> None:
    """Try each move that the rule allows one token of the frame before."""
    token: Record = search.tokens[~frame & 1, np.uint64(index)]
    unit = np.uint64(token.unit)
    symbol = search.graph.symbols[unit]
    states = search.graph.lengths[unit]
    obeys_rule = is_speech(symbol)
    place = Place(
        label=label_of(symbol),
        symbol=symbol,
        state=token.state,
        states=states,
        dwell=token.dwell,
        start=token.start,
        frame=_true_frame(search, frame),
    )
    has_frame = frame < search.scores.frames
    syllables = 0
    if has_frame and _has_limits(search):
        syllables = carried_count(search.limits, place.frame, token.syllables)
    longest_step = 1 if search.is_plain else min(search.longest_step if obeys_rule else 1, states - token.state)
    if search.has_optional_states and token.state == 0:
        longest_step = 2 if search.is_optional[np.uint64(search.graph.states[unit, 1])] else 1

    for step in range(longest_step + 1):
        if not search.is_plain:
            copy(search.histories[~frame & 1, index], search.history)
        rule_cost = search.move(search.tables, place, search.history, step) if obeys_rule else 0.0
        dwell_cost = search.transitions[np.uint64(token.tied), min(step, 1)] + rule_cost
        cost = token.cost - token.look_ahead + search.trellis.weights.acoustic_scale * dwell_cost
        state = token.state + step
        if state == states:
            if cost < limit:
                arrival = Arrival(
                    source=token.visit,
                    arc=token.arc,
                    state=states - 1 if search.has_optional_states else token.state,
                    frame=frame,
                    cost=cost,
                    syllables=token.syllables,
                )
                arrive(search.graph, search.trellis, arrival, search.history)
        elif has_frame and cost < np.inf:
            candidate = _Candidate(
                arc=token.arc,
                unit=token.unit,
                state=state,
                tied=search.graph.states[unit, np.uint64(state)] if step else token.tied,
                dwell=1 if step else token.dwell + 1,
                syllables=syllables,
                deadline=token.deadline,
                start=token.start,
            )
            made = _offer(search, frame, cost, candidate)
            if made != NONE:
                new_token = search.tokens[frame & 1, np.uint64(made)]
                new_token.visit = token.visit
                if step and search.traces_states:
                    new_token.visit = _trace_state_change(search, frame, token, cost)


@helper
def _enter_arcs(search: TokenSearch, frame: int, index: int, limit: float) -> None:
    """Start each unit that leaves one visit's node."""
    trellis = search.trellis
    visit = trellis.visits[index]
    true_frame = _true_frame(search, frame)
    has_limits = _has_limits(search)
    syllables = carried_count(search.limits, true_frame, visit.syllables) if has_limits else 0
    if visit.node == NONE or syllables < 0:
        return
    for arc_index in range(search.graph.nodes[visit.node].first_unit, search.graph.nodes[visit.node + 1].first):
        arc = search.graph.arcs[np.uint64(arc_index)]
        if visit.cost + arc.cost >= limit:
            break  # The arcs are sorted by cost.
        if not search.is_plain:
            copy(trellis.histories[index - trellis.tally[0].first_visit], search.history)
        counts_as_syllable = has_limits and is_speech(search.graph.symbols[arc.unit])
        candidate = _Candidate(
            arc=arc_index,
            unit=arc.unit,
            state=0,
            tied=arc.state,
            dwell=1,
            syllables=syllables + counts_as_syllable,
            deadline=search.limits.zones[true_frame].deadline if counts_as_syllable else 0,
            start=true_frame,
        )
        made = _offer(search, frame, visit.cost + entry_cost(arc, trellis.weights), candidate)
        if made != NONE:
            search.tokens[frame & 1, np.uint64(made)].visit = index


@helper
def _cheapest(tokens: Records) -> int:
    best = 0
    least = np.inf
    for index in range(len(tokens)):
        if tokens[index].cost < least:
            best = index
            least = tokens[index].cost
    return best


@helper
def _beam(search: TokenSearch, tokens: Records, least: float) -> float:
    """Tokens that a rule keeps apart for their history must not crowd other states out."""
    pruning = search.trellis.pruning
    if search.is_plain or pruning.count_paths:
        return adaptive_beam(tokens, least, pruning, search.histogram)
    state_costs = search.state_costs
    for index in range(len(tokens)):
        cost = tokens[index].cost
        rival = tokens[index].rival
        if rival != NONE:
            cost = min(cost, state_costs[rival].cost)
            state_costs[rival].cost = np.inf
        state_costs[index].cost = cost
    return adaptive_beam(state_costs[: len(tokens)], least, pruning, search.histogram)


@helper
def _advance_all(search: TokenSearch, frame: int, tokens: Records, best: int) -> float:
    """Move on the last frame's tokens that are within the beam. Returns the limit on the cost of starting a unit."""
    tally = search.trellis.tally[0]
    beam = _beam(search, tokens, tokens[best].cost)
    tally.beam = beam + BEAM_SLACK
    limit = tokens[best].cost + beam if frame < search.scores.frames else np.inf
    entry_limit = limit - (search.look_ahead.entries[frame] if len(search.look_ahead.entries) else 0.0)
    for turn in range(len(tokens)):
        index = turn
        if turn == 0 or turn == best:  # The best token changes places with the first, to set a tight cutoff early.
            index = best - turn
        if tokens[index].cost < limit:
            tally.searched += 1
            _advance(search, frame, index, entry_limit)
    return float(entry_limit)


@kernel
def run_frames(search: TokenSearch, first: int, last: int) -> int:
    """Go on from frame `first`. The frame after all that have scores ends the paths."""
    trellis = search.trellis
    tally = trellis.tally[0]
    if not first:
        begin(search.graph, trellis, search.history)
        tally.beam = widest_beam(trellis.pruning)
    entry_limit = np.inf
    best_visit = 0  # Where the path ends if none reaches the end of the graph.
    for frame in range(first, last):
        old_tokens = search.tokens[~frame & 1, : tally.tokens]
        tally.tokens = 0
        tally.cutoff = np.inf
        if frame:
            if not len(old_tokens):
                break
            tally.first_visit = tally.visits
            best = _cheapest(old_tokens)
            best_visit = old_tokens[best].visit
            entry_limit = _advance_all(search, frame, old_tokens, best)
        follow_empty_arcs(search.graph, trellis, entry_limit)
        if frame < search.scores.frames:
            for index in range(tally.first_visit, tally.visits):
                _enter_arcs(search, frame, index, entry_limit)
        elif not search.is_open_ended:
            fewest_syllables = search.limits.zones[-1].least if len(search.limits.zones) else 0
            if finish(search.graph, trellis, frame, fewest_syllables) and not tally.is_full:
                return FINISHED
        if tally.is_full:
            return OUT_OF_ROOM
    tally.end = best_visit
    return UNFINISHED


def new_search(
    task: SearchTask, weights: Weights, pruning: Pruning, controls: FrameControls, room: Capacity
) -> TokenSearch:
    graph = task.graph
    rule = controls.rule
    tokens = room.in_a_frame
    is_plain = rule.move is free and not rule.history and pruning.keep == 1 and not len(controls.limits.zones)
    histories = room.buffer("histories", 2 * tokens * room.history_size, np.float32)
    return TokenSearch(
        graph=graph,
        scores=task.scores,
        transitions=floats(controls.transitions),
        move=rule.move,
        tables=rule.tables,
        longest_step=rule.longest_step,
        limits=controls.limits,
        merged_starts=np.zeros(0, np.int32) if controls.merged_starts is None else controls.merged_starts,
        look_ahead=controls.look_ahead,
        is_plain=Fixed(is_plain),
        is_optional=controls.is_optional,
        has_optional_states=Fixed(controls.is_optional.any()),
        traces_states=task.traces_states,
        is_open_ended=task.is_open_ended,
        trellis=new_trellis(graph, weights, pruning, room),
        tokens=room.buffer("tokens", 2 * tokens, TOKEN).reshape(2, tokens),
        histories=histories.reshape(2, tokens, room.history_size),
        history=floats(rule.history),
        token_of=room.buffer("token_of", len(graph.arcs) * graph.states.shape[1], np.int32),
        histogram=room.buffer("histogram", HISTOGRAM_BINS + 1, np.int64),
        state_costs=room.buffer("state_costs", tokens, STATE_COST),
    )


def pass_tokens(task: SearchTask, weights: Weights, pruning: Pruning, controls: FrameControls) -> Lattice:
    """One search. Its lattice is in true frames, also if those of the scores are merged."""
    room = FIRST_ROOM._replace(history_size=len(controls.rule.history))
    while True:
        search = new_search(task, weights, pruning, controls, room)
        status = run_frames(search, 0, task.scores.frames + 1)
        if status != OUT_OF_ROOM:
            return Lattice.of(search.trellis, finished=status == FINISHED).retimed(controls.merged_starts)
        room = room._replace(links=2 * room.links, in_a_frame=2 * room.in_a_frame)
