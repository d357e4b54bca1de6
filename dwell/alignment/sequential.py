"""Forced alignment by sequential change detection, after Li, "A fast decoding algorithm based on sequential
detection of the changes in distribution". Equation numbers are the paper's.

The literal form assumes that every state lasts `delay` frames, and loses the track when one does not. The guarded
form also watches the states after next, doubts a weak detection, and repairs such stretches by Viterbi.
The graph must be `determinised`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.viterbi import NO_PATH, Trellis, advance, best_final_state, prune, start_in, trace_back
from dwell.arrays import Array
from dwell.compiled import helper, kernel
from dwell.graph.state_graph import StateGraph
from dwell.models.scores import Scores, single_log_likelihood

UNDECIDED = -1
DOUBTFUL = -2
REPAIR_BEAM = 80.0
SURE_RATIO = 12.0  # A detection with a smaller log-likelihood ratio is doubted.
REWIND_STATES = 2  # A repair starts this many states back, since the fault may be older than its sign.


class _Decoder(NamedTuple):
    graph: StateGraph
    scores: Scores
    delay: int  # t_delta
    columns: Array  # Each state's column in `densities`. States that are tied share one.
    densities: Array  # frames x columns, NaN until evaluated
    states: Array  # per frame: the answer
    tests: Array  # per successor: the ratio since its minimum, and where that minimum was

    @classmethod
    def of(cls, graph: StateGraph, scores: Scores, delay: int) -> "_Decoder":
        distinct, columns = np.unique(graph.columns[1:], return_inverse=True)
        return cls(
            graph,
            scores,
            delay,
            columns=np.append(0, columns),
            densities=np.full((scores.frames, len(distinct)), np.nan, np.float32),
            states=np.empty(scores.frames, np.int32),
            tests=np.empty((len(graph.columns), 2)),
        )


class SequentialOutcome(NamedTuple):
    states: Array | None  # The graph's state at each frame, or None if the frames ran out first.
    evaluated: int
    viterbi_densities: int  # What Viterbi with no beam needs: the distinct ones on some path from start to end.


@helper
def _density(decoder: _Decoder, frame: int, state: int) -> float:
    column = decoder.columns[state]
    if np.isnan(decoder.densities[frame, column]):
        decoder.densities[frame, column] = single_log_likelihood(decoder.scores, frame, decoder.graph.columns[state])
    return float(decoder.densities[frame, column])


@helper
def _overtaken(decoder: _Decoder, frame: int, state: int) -> bool:
    """Whether a state after next explains the frame better than this state and all that follow it."""
    first = decoder.graph.first
    targets = decoder.graph.moves.targets
    near = _density(decoder, frame, state)
    far = -np.inf
    for following in targets[first[state] : first[state + 1]]:
        near = max(near, _density(decoder, frame, following))
        for later in targets[first[following] : first[following + 1]]:
            far = max(far, _density(decoder, frame, later))
    return far > near


@helper
def _detect(decoder: _Decoder, state: int, start: int, is_guarded: bool) -> tuple[int, int]:
    """Watch for the change out of `state`. Returns the next state and its first frame, or a verdict and its frame."""
    successors = decoder.graph.moves.targets[decoder.graph.first[state] : decoder.graph.first[state + 1]]
    for index in range(len(successors)):
        decoder.tests[index, 0] = 0.0
        decoder.tests[index, 1] = start
    for frame in range(start + 1, decoder.scores.frames if len(successors) else 0):
        current = _density(decoder, frame, state)
        best = -1
        for index in range(len(successors)):
            test = decoder.tests[index]
            test[0] += _density(decoder, frame, successors[index]) - current  # Eq. 3 and 6
            if test[0] <= 0:
                # Eq. 7
                test[0] = 0.0
                test[1] = frame
            elif frame - test[1] >= decoder.delay and (best < 0 or test[0] > decoder.tests[best, 0]):  # Eq. 8 and 9
                best = index
        if is_guarded and (_overtaken(decoder, frame, state) or (best >= 0 and decoder.tests[best, 0] < SURE_RATIO)):
            return DOUBTFUL, frame
        if best >= 0:
            return int(successors[best]), int(decoder.tests[best, 1]) + 1
    return UNDECIDED, decoder.scores.frames


@helper
def _first_state(decoder: _Decoder) -> int:
    """The paper has no branch at the start. Take the state that explains the first frames best."""
    best = 0
    most = -np.inf
    for state in decoder.graph.moves.targets[: decoder.graph.first[1]]:
        total = 0.0
        for frame in range(min(decoder.delay, decoder.scores.frames)):
            total += _density(decoder, frame, state)
        if total > most:
            best = state
            most = total
    return best


@kernel
def _literal(decoder: _Decoder, state: int, path_densities: Array) -> None:
    """From `state`, which the first frame is in unless it is 0."""
    state = state or _first_state(decoder)
    start = 0
    while state != UNDECIDED:
        following, end = _detect(decoder, state, start, False)
        for frame in range(start, end):
            decoder.states[frame] = state
        state = following
        start = end
    for frame in range(len(path_densities)):
        path_densities[frame] = _density(decoder, frame, decoder.states[frame])


@helper
def _common_anchor(trellis: Trellis, anchors: Array, frame: int, count: int, past: int) -> int:
    """A path's anchor is the first state that it enters after frame `past`, plus that frame times the states' number.

    Returns the one that all the frame's paths have, or -1.
    """
    common = -1
    for place in range(count):
        state = trellis.active[frame & 1, place]
        source = trellis.back[frame, state]
        anchor = anchors[~frame & 1, source]
        if anchor < 0 and source != state and frame > past:
            anchor = frame * anchors.shape[1] + state
        anchors[frame & 1, state] = anchor
        common = anchor if place == 0 or anchor == common else -1
    return common


@helper
def _repair(decoder: _Decoder, trellis: Trellis, anchors: Array, state: int, start: int, past: int) -> tuple[int, int]:
    """Viterbi from `state` at frame `start` until all survivors agree on a boundary after `past`, or to the end.

    Returns the state and the frame at which the sequential test resumes.
    """
    frames = decoder.scores.frames
    start_in(trellis, state, start)
    anchors[start & 1, state] = -1
    count = 1
    anchor = -1
    frame = start
    while anchor < 0 and frame < frames - 1:
        frame += 1
        count = advance(trellis, frame, count)
        for reached in trellis.active[frame & 1, :count]:
            trellis.costs[frame & 1, reached] -= _density(decoder, frame, reached)
        count = prune(trellis, frame, count)
        anchor = _common_anchor(trellis, anchors, frame, count, past) if frame < frames - 1 else -1

    resuming_frame = anchor // anchors.shape[1] if anchor >= 0 else frames
    resuming_state = anchor % anchors.shape[1] if anchor >= 0 else best_final_state(trellis, frame, count)
    for reached in trellis.active[frame & 1, :count]:
        trellis.costs[frame & 1, reached] = np.inf
    if resuming_state != NO_PATH:
        trace_back(trellis, resuming_state, min(resuming_frame, frames - 1), start, decoder.states)
    return resuming_state, resuming_frame


@kernel
def _guarded(decoder: _Decoder, trellis: Trellis, anchors: Array, viterbi_until: int) -> int:
    """Returns whether it reached the end."""
    state, start = _repair(decoder, trellis, anchors, 0, -1, viterbi_until)
    settled = start
    while state >= 0 and start < decoder.scores.frames:
        following, frame = _detect(decoder, state, start, True)
        for t in range(start, frame):
            decoder.states[t] = state
        if following < 0:
            for _ in range(REWIND_STATES):
                state = decoder.states[max(start - 1, settled)]
                while start > settled and decoder.states[start - 1] == state:
                    start -= 1
            following, frame = _repair(decoder, trellis, anchors, state, start, frame)
            settled = frame
        state = following
        start = frame
    return int(state >= 0 and decoder.graph.finals[state] < np.inf)


@kernel
def _find_reach(graph: StateGraph, frames: int, columns: Array, reach: Array, needed: Array) -> None:
    """`reach` gets the first and the last frame at which a whole path can be in each state."""
    states = len(graph.columns)
    for state in range(states):
        reach[0, state] = frames if state else -1
        reach[1, state] = frames - 1 if graph.finals[state] < np.inf else -1
    changed = True
    while changed:
        changed = False
        for turn in range(2 * states):  # Forwards, then backwards.
            state = min(turn, 2 * states - 1 - turn)
            for following in graph.moves.targets[graph.first[state] : graph.first[state + 1]]:
                first = reach[0, state] + 1
                last = reach[1, following] - 1
                changed |= first < reach[0, following] or last > reach[1, state]
                reach[0, following] = min(reach[0, following], first)
                reach[1, state] = max(reach[1, state], last)
    for state in range(1, states):
        for frame in range(reach[0, state], reach[1, state] + 1):
            needed[columns[state], frame] = 1


class GuardedTry(NamedTuple):
    repair_beam: float
    is_viterbi_throughout: bool = False


GUARDED_TRIES = (GuardedTry(REPAIR_BEAM), GuardedTry(3 * REPAIR_BEAM, True), GuardedTry(np.inf, True))


def decode_sequentially(
    graph: StateGraph, scores: Scores, transitions: Array, delay: int = 2, tries: Sequence[GuardedTry] = GUARDED_TRIES
) -> SequentialOutcome:
    """In the guarded form, until one of the `tries` reaches the last state. With none, in the literal form."""
    decoder = _Decoder.of(graph, scores, delay)
    reach = np.empty((2, len(graph.columns)), np.int64)
    is_needed = np.zeros(decoder.densities.T.shape, np.uint8)
    _find_reach(graph, scores.frames, decoder.columns, reach, is_needed)

    def finishes(attempt: GuardedTry) -> bool:
        trellis = Trellis.of(graph, transitions, scores.frames, attempt.repair_beam)._replace(last_frames=reach[1])
        return bool(_guarded(decoder, trellis, np.empty_like(reach), scores.frames * attempt.is_viterbi_throughout))

    if tries:
        has_finished = any(map(finishes, tries))
    else:
        _literal(decoder, 0, np.zeros(0))
        has_finished = graph.finals[decoder.states[-1]] < np.inf
    return SequentialOutcome(
        states=decoder.states if has_finished else None,
        evaluated=int(np.isfinite(decoder.densities).sum()),
        viterbi_densities=int(np.count_nonzero(is_needed)),
    )


def follow_from(state: int, graph: StateGraph, scores: Scores, delay: int) -> tuple[Array, Array]:
    """By the literal test: each frame's state and log-likelihood. The first is in `state`, unless that is 0."""
    decoder = _Decoder.of(graph, scores, delay)
    densities = np.empty(scores.frames)
    _literal(decoder, state, densities)
    return decoder.states, densities
