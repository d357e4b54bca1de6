"""Forced alignment by sequential change detection, after Li, "A fast decoding algorithm based on sequential
detection of the changes in distribution". Equation numbers are the paper's.

The literal form assumes that every state lasts `delay` frames, and loses the track when one does not. The guarded
form also watches the states after next, doubts a weak detection, and repairs such stretches by Viterbi.
"""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import helper, kernel
from dwell.graph.chains import Chain
from dwell.lang.lexicon.units import WORD_END
from dwell.models.scores import Scores, single_log_likelihood
from dwell.search.paths import UnitPath

UNDECIDED = -1
DOUBTFUL = -2
REPAIR_BEAM = 80.0
SURE_RATIO = 12.0  # A detection with a smaller log-likelihood ratio is doubted.
REWIND_STATES = 2  # A repair starts this many states back, since the fault may be older than its sign.


class _Decoder(NamedTuple):
    chain: Chain
    scores: Scores
    transitions: Array
    delay: int  # t_delta
    is_guarded: int
    beam: float
    columns: Array  # Each state's column in `densities`. States that are tied share one.
    densities: Array  # frames x columns, NaN until evaluated
    states: Array  # per frame: the answer
    tests: Array  # per successor: the ratio since its minimum, and where that minimum was
    costs: Array  # 2 x states, for repairs
    anchors: Array  # 2 x states: of each state's best path, as its frame times the number of states, plus its state
    active: Array  # 2 x states: those that are within the beam
    back: Array  # frames x states: the state before
    reach: Array  # 2 x states: the first and the last frame at which a whole path can be in each


class SequentialOutcome(NamedTuple):
    states: Array | None  # The chain's state at each frame, or None if the frames ran out first.
    evaluated: int
    viterbi_densities: (
        int  # What Viterbi with no beam needs: the distinct densities on some path from the start to the end.
    )


@helper
def _density(decoder: _Decoder, frame: int, state: int) -> float:
    column = decoder.columns[state]
    if np.isnan(decoder.densities[frame, column]):
        decoder.densities[frame, column] = single_log_likelihood(decoder.scores, frame, decoder.chain.tied[state])
    return float(decoder.densities[frame, column])


@helper
def _overtaken(decoder: _Decoder, frame: int, state: int) -> bool:
    """Whether a state after next explains the frame better than this state and all that follow it."""
    chain = decoder.chain
    near = _density(decoder, frame, state)
    far = -np.inf
    for index in range(chain.first[state], chain.first[state + 1]):
        following = chain.successors[index]
        near = max(near, _density(decoder, frame, following))
        for later in range(chain.first[following], chain.first[following + 1]):
            far = max(far, _density(decoder, frame, chain.successors[later]))
    return far > near


@helper
def _detect(decoder: _Decoder, state: int, start: int) -> tuple[int, int]:
    """Watch for the change out of `state`. Returns the next state and its first frame, or a verdict and its frame."""
    first = decoder.chain.first[state]
    count = decoder.chain.first[state + 1] - decoder.chain.first[state]
    for index in range(count):
        decoder.tests[index, 0] = 0.0
        decoder.tests[index, 1] = start
    for frame in range(start + 1, decoder.scores.frames if count else 0):
        current = _density(decoder, frame, state)
        best = -1
        for index in range(count):
            test = decoder.tests[index]
            test[0] += _density(decoder, frame, decoder.chain.successors[first + index]) - current  # Eq. 3 and 6
            if test[0] <= 0:
                # Eq. 7
                test[0] = 0.0
                test[1] = frame
            elif frame - test[1] >= decoder.delay and (best < 0 or test[0] > decoder.tests[best, 0]):  # Eq. 8 and 9
                best = index
        if decoder.is_guarded and (
            _overtaken(decoder, frame, state) or (best >= 0 and decoder.tests[best, 0] < SURE_RATIO)
        ):
            return DOUBTFUL, frame
        if best >= 0:
            return int(decoder.chain.successors[first + best]), int(decoder.tests[best, 1]) + 1
    return UNDECIDED, decoder.scores.frames


@helper
def _viterbi_step(decoder: _Decoder, frame: int, count: int, past: int) -> int:
    """Returns how many states survive. A path's anchor is the first state that it enters after frame `past`."""
    old = ~frame & 1
    new = frame & 1
    made = 0
    least = np.inf
    for place in range(count):
        source = decoder.active[old, place]
        for index in range(decoder.chain.first[source] - 1, decoder.chain.first[source + 1]):
            leaves = index >= decoder.chain.first[source]  # The first turn is for staying.
            target = decoder.chain.successors[index] if leaves else source
            if target == 0 or frame > decoder.reach[1, target]:
                continue
            cost = (
                decoder.costs[old, source]
                + decoder.transitions[decoder.chain.tied[source], int(leaves)]
                - _density(decoder, frame, target)
            )
            if decoder.costs[new, target] == np.inf:
                decoder.active[new, made] = target
                made = made + 1
            if cost < decoder.costs[new, target]:
                decoder.costs[new, target] = cost
                decoder.back[frame, target] = source
                least = min(least, cost)
                fresh = leaves and frame > past and decoder.anchors[old, source] < 0
                decoder.anchors[new, target] = (
                    frame * len(decoder.columns) + target if fresh else decoder.anchors[old, source]
                )
        decoder.costs[old, source] = np.inf
    kept = 0
    for place in range(made):
        state = decoder.active[new, place]
        if decoder.costs[new, state] < least + decoder.beam:
            decoder.active[new, kept] = state
            kept = kept + 1
        else:
            decoder.costs[new, state] = np.inf
    return kept


@helper
def _common_anchor(decoder: _Decoder, side: int, count: int) -> int:
    """The anchor that all the surviving paths have, or -1."""
    if not count:
        return -1
    anchor = decoder.anchors[side, decoder.active[side, 0]]
    for place in range(count):
        if decoder.anchors[side, decoder.active[side, place]] != anchor:
            return -1
    return int(anchor)


@helper
def _best_final_state(decoder: _Decoder, side: int, count: int) -> int:
    best = UNDECIDED
    least = np.inf
    for place in range(count):
        state = decoder.active[side, place]
        if decoder.chain.final[state] and decoder.costs[side, state] < least:
            best = state
            least = decoder.costs[side, state]
    return best


@helper
def _repair(decoder: _Decoder, state: int, start: int, past: int) -> tuple[int, int]:
    """Viterbi from `state` at frame `start` until all survivors agree on a boundary after `past`, or to the end.

    Returns the state and the frame at which the sequential test resumes.
    """
    frames = decoder.scores.frames
    side = start & 1
    decoder.active[side, 0] = state
    decoder.costs[side, state] = 0.0
    decoder.anchors[side, state] = -1
    count = 1
    anchor = -1
    for frame in range(start + 1, frames):
        side = frame & 1
        count = _viterbi_step(decoder, frame, count, past)
        anchor = _common_anchor(decoder, side, count) if frame < frames - 1 else -1
        if anchor >= 0:
            break

    if anchor >= 0:
        resuming_frame = anchor // len(decoder.columns)
        resuming_state = anchor % len(decoder.columns)
    else:
        resuming_frame = frames
        resuming_state = _best_final_state(decoder, side, count)
    for place in range(count):
        decoder.costs[side, decoder.active[side, place]] = np.inf
    if resuming_state != UNDECIDED:
        traced = resuming_state
        for frame in range(min(resuming_frame, frames - 1), start, -1):
            decoder.states[frame] = traced
            traced = decoder.back[frame, traced]
    return resuming_state, resuming_frame


@helper
def _first_state(decoder: _Decoder) -> int:
    """The paper has no branch at the start. Take the state that explains the first frames best."""
    best = 0
    most = -np.inf
    for index in range(decoder.chain.first[1]):
        total = 0.0
        for frame in range(min(decoder.delay, decoder.scores.frames)):
            total += _density(decoder, frame, decoder.chain.successors[index])
        if total > most:
            best = decoder.chain.successors[index]
            most = total
    return best


@kernel
def _run(decoder: _Decoder, viterbi_until: int) -> int:
    if decoder.is_guarded:
        state, start = _repair(decoder, 0, -1, viterbi_until)
    else:
        state = _first_state(decoder)
        start = 0
    settled = start
    while state >= 0 and start < decoder.scores.frames:
        following, frame = _detect(decoder, state, start)
        for t in range(start, frame):
            decoder.states[t] = state
        if following == UNDECIDED and not decoder.is_guarded:
            break
        if following < 0:
            for _ in range(REWIND_STATES):
                state = decoder.states[max(start - 1, settled)]
                while start > settled and decoder.states[start - 1] == state:
                    start -= 1
            following, frame = _repair(decoder, state, start, frame)
            settled = frame
        state = following
        start = frame
    return int(state >= 0 and decoder.chain.final[state])


@kernel
def _find_reach(chain: Chain, frames: int, columns: Array, reach: Array, needed: Array) -> None:
    for state in range(len(chain.tied)):
        reach[0, state] = frames if state else -1
        reach[1, state] = frames - 1 if chain.final[state] else -1
    changed = True
    while changed:
        changed = False
        for turn in range(2 * len(chain.tied)):  # Forwards, then backwards.
            state = min(turn, 2 * len(chain.tied) - 1 - turn)
            for index in range(chain.first[state], chain.first[state + 1]):
                following = chain.successors[index]
                first = reach[0, state] + 1
                last = reach[1, following] - 1
                changed |= first < reach[0, following] or last > reach[1, state]
                reach[0, following] = min(reach[0, following], first)
                reach[1, state] = max(reach[1, state], last)
    for state in range(1, len(chain.tied)):
        for frame in range(reach[0, state], reach[1, state] + 1):
            needed[columns[state], frame] = 1


class SequentialTry(NamedTuple):
    repair_beam: float = 0.0  # 0 is the literal form, which repairs nothing.
    viterbi_until: int = 0  # The frame up to which the first repair runs.


def decode_in_tries(
    chain: Chain, scores: Scores, transitions: Array, delay: int, tries: list[SequentialTry]
) -> SequentialOutcome:
    frames = scores.frames
    count = len(chain.tied)
    distinct, columns = np.unique(chain.tied[1:], return_inverse=True)
    columns = np.append(0, columns)
    densities = np.full((frames, len(distinct)), np.nan, np.float32)
    states = np.empty(frames, np.int32)
    reach = np.empty((2, count), np.int64)
    is_needed = np.zeros((len(distinct), frames), np.uint8)
    _find_reach(chain, frames, columns, reach, is_needed)
    for repair_beam, viterbi_until in tries:
        decoder = _Decoder(
            chain=chain,
            scores=scores,
            transitions=floats(transitions),
            delay=delay,
            is_guarded=repair_beam > 0,
            beam=repair_beam,
            columns=columns,
            densities=densities,
            states=states,
            tests=np.empty((count, 2)),
            costs=np.full((2, count), np.inf),
            anchors=np.empty((2, count), np.int64),
            active=np.empty((2, count), np.int64),
            back=np.empty((frames, count), np.int32),
            reach=reach,
        )
        has_finished = _run(decoder, viterbi_until)
        if has_finished:
            break
    return SequentialOutcome(
        states=states if has_finished else None,
        evaluated=int(np.isfinite(densities).sum()),
        viterbi_densities=int(np.count_nonzero(is_needed)),
    )


def decode_sequentially(
    chain: Chain, scores: Scores, transitions: Array, delay: int = 2, guarded: bool = True
) -> SequentialOutcome:
    """If the guarded form ends short of the last state, it tries wider repairs, and at last Viterbi throughout."""
    guarded_tries = [
        SequentialTry(REPAIR_BEAM),
        SequentialTry(3 * REPAIR_BEAM, viterbi_until=scores.frames),
        SequentialTry(np.inf, viterbi_until=scores.frames),
    ]
    return decode_in_tries(chain, scores, transitions, delay, guarded_tries if guarded else [SequentialTry()])


def as_path(chain: Chain, states: Array) -> UnitPath:
    """From the chain's state at each frame. The path's words are their positions in the transcript."""
    starts_a_unit = (np.diff(states, prepend=0) != 0) & (chain.positions[states] == 0)
    starts = np.flatnonzero(starts_a_unit)
    symbols = chain.symbols[states[starts]]
    return UnitPath(
        symbols=symbols,
        starts=np.append(starts, len(states)),
        words=np.arange(np.count_nonzero(symbols & WORD_END)),
        states=chain.positions[states],
    )
