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
from dwell.models.scores import Scores, single_log_likelihood
from dwell.search.paths import UnitPath

UNDECIDED = -1
DOUBTFUL = -2
REPAIR_BEAM = 80.0
SURE_RATIO = 12.0  # A detection with a smaller log-likelihood ratio is doubted.
REWIND_STATES = 2  # A repair starts this many states back, since the fault may be older than its sign.


class Work(NamedTuple):
    chain: Chain
    scores: Scores
    transitions: Array
    delay: int  # t_delta
    guarded: int
    beam: float
    columns: Array  # Each state's column in `densities`. States that are tied share one.
    densities: Array  # frames x columns, NaN until evaluated
    states: Array  # per frame: the answer
    tests: Array  # per successor: the ratio since its minimum, and where that minimum was
    costs: Array  # 2 x states, for repairs
    anchors: Array
    active: Array
    back: Array
    reach: Array  # 2 x states: the first and the last frame at which a whole path can be in each


class Decoded(NamedTuple):
    states: Array | None  # The chain's state at each frame, or None if the frames ran out first.
    evaluated: int
    full: int  # What Viterbi with no beam needs: the distinct densities on some path from the start to the end.


@helper
def _density(w: Work, frame: int, state: int) -> float:
    column = w.columns[state]
    if np.isnan(w.densities[frame, column]):
        w.densities[frame, column] = single_log_likelihood(w.scores, frame, w.chain.tied[state])
    return float(w.densities[frame, column])


@helper
def _overtaken(w: Work, frame: int, state: int) -> bool:
    """Whether a state after next explains the frame better than this state and all that follow it."""
    chain = w.chain
    near = _density(w, frame, state)
    far = -np.inf
    for index in range(chain.first[state], chain.first[state + 1]):
        following = chain.successors[index]
        near = max(near, _density(w, frame, following))
        for later in range(chain.first[following], chain.first[following + 1]):
            far = max(far, _density(w, frame, chain.successors[later]))
    return far > near


@helper
def _detect(w: Work, state: int, start: int) -> tuple[int, int]:
    """Watch for the change out of `state`. Returns the next state and its first frame, or a verdict and its frame."""
    first = w.chain.first[state]
    count = w.chain.first[state + 1] - w.chain.first[state]
    for index in range(count):
        w.tests[index, 0] = 0.0
        w.tests[index, 1] = start
    for frame in range(start + 1, w.scores.frames if count else 0):
        own = _density(w, frame, state)
        best = -1
        for index in range(count):
            test = w.tests[index]
            test[0] += _density(w, frame, w.chain.successors[first + index]) - own  # Eq. 3 and 6
            if test[0] <= 0:
                # Eq. 7
                test[0] = 0.0
                test[1] = frame
            elif frame - test[1] >= w.delay and (best < 0 or test[0] > w.tests[best, 0]):  # Eq. 8 and 9
                best = index
        if w.guarded and (_overtaken(w, frame, state) or (best >= 0 and w.tests[best, 0] < SURE_RATIO)):
            return DOUBTFUL, frame
        if best >= 0:
            return int(w.chain.successors[first + best]), int(w.tests[best, 1]) + 1
    return UNDECIDED, w.scores.frames


@helper
def _viterbi_step(w: Work, frame: int, count: int, past: int) -> int:
    """Returns how many states survive. A path's anchor is the first state that it enters after frame `past`."""
    old = ~frame & 1
    new = frame & 1
    made = 0
    least = np.inf
    for place in range(count):
        source = w.active[old, place]
        for index in range(w.chain.first[source] - 1, w.chain.first[source + 1]):
            leaves = index >= w.chain.first[source]
            target = w.chain.successors[index] if leaves else source
            if target == 0 or frame > w.reach[1, target]:
                continue
            cost = w.costs[old, source] + w.transitions[w.chain.tied[source], int(leaves)] - _density(w, frame, target)
            if w.costs[new, target] == np.inf:
                w.active[new, made] = target
                made = made + 1
            if cost < w.costs[new, target]:
                w.costs[new, target] = cost
                w.back[frame, target] = source
                least = min(least, cost)
                fresh = leaves and frame > past and w.anchors[old, source] < 0
                w.anchors[new, target] = frame * len(w.columns) + target if fresh else w.anchors[old, source]
        w.costs[old, source] = np.inf
    kept = 0
    for place in range(made):
        state = w.active[new, place]
        if w.costs[new, state] < least + w.beam:
            w.active[new, kept] = state
            kept = kept + 1
        else:
            w.costs[new, state] = np.inf
    return kept


@helper
def _repair(w: Work, state: int, start: int, past: int) -> tuple[int, int]:
    """Viterbi from `state` at frame `start` until all survivors agree on a boundary after `past`, or to the end."""
    side = start & 1
    count = 1
    last = w.scores.frames - 1
    found = UNDECIDED
    w.active[side, 0] = state
    w.costs[side, state] = 0.0
    w.anchors[side, state] = -1
    for frame in range(start + 1, w.scores.frames):
        side = frame & 1
        count = _viterbi_step(w, frame, count, past)
        anchor = w.anchors[side, w.active[side, 0]] if count else -1
        for place in range(count):
            anchor = anchor if w.anchors[side, w.active[side, place]] == anchor else -1
        if anchor >= 0 and frame < last:
            last = anchor // len(w.columns)
            found = anchor % len(w.columns)
            break
    resume = last if found != UNDECIDED else w.scores.frames
    least = np.inf
    for place in range(count):
        survivor = w.active[side, place]
        if resume == w.scores.frames and w.chain.final[survivor] and w.costs[side, survivor] < least:
            found = survivor
            least = w.costs[side, survivor]
        w.costs[side, survivor] = np.inf
    traced = found
    for frame in range(last, start if found != UNDECIDED else last, -1):
        w.states[frame] = traced
        traced = w.back[frame, traced]
    return found, resume


@helper
def _first_state(w: Work) -> int:
    """The paper has no branch at the start. Take the state that explains the first frames best."""
    best = 0
    most = -np.inf
    for index in range(w.chain.first[1]):
        total = 0.0
        for frame in range(min(w.delay, w.scores.frames)):
            total += _density(w, frame, w.chain.successors[index])
        if total > most:
            best = w.chain.successors[index]
            most = total
    return best


@kernel
def _run(w: Work, viterbi_until: int) -> int:
    state, start = _repair(w, 0, -1, viterbi_until) if w.guarded else (_first_state(w), 0)
    settled = start
    while state >= 0 and start < w.scores.frames:
        following, frame = _detect(w, state, start)
        for t in range(start, frame):
            w.states[t] = state
        if following == UNDECIDED and not w.guarded:
            break
        if following < 0:
            for _ in range(REWIND_STATES):
                state = w.states[max(start - 1, settled)]
                while start > settled and w.states[start - 1] == state:
                    start -= 1
            following, frame = _repair(w, state, start, frame)
            settled = frame
        state = following
        start = frame
    return int(state >= 0 and w.chain.final[state])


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
                reach[0, following], reach[1, state] = min(reach[0, following], first), max(reach[1, state], last)
    for state in range(1, len(chain.tied)):
        for frame in range(reach[0, state], reach[1, state] + 1):
            needed[columns[state], frame] = 1


def _decode(chain: Chain, scores: Scores, transitions: Array, delay: int, attempts: list[tuple[float, int]]) -> Decoded:
    """An attempt is a beam for repairs, or 0 for none, and the frame up to which the first repair runs."""
    distinct, columns = np.unique(chain.tied[1:], return_inverse=True)
    frames = scores.frames
    count = len(chain.tied)
    columns = np.append(0, columns)
    densities = np.full((frames, len(distinct)), np.nan, np.float32)
    states = np.empty(frames, np.int32)
    reach = np.empty((2, count), np.int64)
    needed = np.zeros((len(distinct), frames), np.uint8)
    _find_reach(chain, frames, columns, reach, needed)
    for beam, viterbi_until in attempts:
        work = Work(
            chain,
            scores,
            floats(transitions),
            delay,
            beam > 0,
            beam,
            columns,
            densities,
            states,
            tests=np.empty((count, 2)),
            costs=np.full((2, count), np.inf),
            anchors=np.empty((2, count), np.int64),
            active=np.empty((2, count), np.int64),
            back=np.empty((frames, count), np.int32),
            reach=reach,
        )
        if finished := _run(work, viterbi_until):
            break
    return Decoded(states if finished else None, int(np.isfinite(densities).sum()), int(np.count_nonzero(needed)))


def decode_sequentially(
    chain: Chain, scores: Scores, transitions: Array, delay: int = 2, guarded: bool = True
) -> Decoded:
    """If the guarded form ends short of the last state, it tries wider repairs, and at last Viterbi throughout."""
    attempts = [(REPAIR_BEAM, 0), (3 * REPAIR_BEAM, scores.frames), (np.inf, scores.frames)]
    return _decode(chain, scores, transitions, delay, attempts if guarded else [(0.0, 0)])


def decode_by_viterbi(chain: Chain, scores: Scores, transitions: Array, beam: float = np.inf) -> Decoded:
    """The paper's baseline, through the same code for a density."""
    return _decode(chain, scores, transitions, 1, [(float(beam), scores.frames)])


def as_path(chain: Chain, states: Array, words: int) -> UnitPath:
    starts = np.flatnonzero((np.diff(states, prepend=0) != 0) & (chain.positions[states] == 0))
    return UnitPath(
        chain.symbols[states[starts]], np.append(starts, len(states)), np.arange(words), chain.positions[states]
    )
