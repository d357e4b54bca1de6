"""The seam between scorers and searches: log-likelihoods, frames by tied states.

A scorer may fill the table itself. Mixtures leave it to be filled when a search first asks for a state,
eight frames at a time, because a beam reaches only a fraction of the states.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up, floats
from dwell.compiled import helper, kernel
from dwell.compiled.lanes import LANES, highest, larger, load, root, spread, store

BLOCK = LANES
ZERO = np.float32(0)
ONE = np.float32(1)
NEGLIGIBLE = np.float32(-20)


class Quadratics(NamedTuple):
    """Each component's log density is `weights[component] . [x, x^2] + constants[component]`."""

    starts: Array
    weights: Array
    constants: Array
    best_only: int  # A state scores by its best component, not by their sum.
    widest: int  # The most components in one state.


class Scores(NamedTuple):
    table: Array
    ready: Array  # blocks x states
    frames: int
    expanded: Array  # [x, x^2] for each frame
    blocks: Array  # The same for each block, with a value's frames side by side.
    arranged: Array  # Per block: whether it has been filled in. A search that asks for single frames needs none.
    quadratics: Quadratics
    # If not zero, mixtures are added with this weight to what the table already holds.
    share: float
    scratch: Array
    evaluated: Array  # One counter: components times frames.


_NO_QUADRATICS = Quadratics(
    starts=np.zeros(1, np.int32), weights=floats([[0]]), constants=floats([0]), best_only=False, widest=1
)


def padded_width(width: int) -> int:
    """Room for [x, x^2] in whole vector registers."""
    return divide_up(2 * width, 16) * 16


def expand(features: Array) -> Array:
    frames, width = features.shape
    expanded = np.zeros((divide_up(frames, BLOCK) * BLOCK, padded_width(width)), np.float32)
    expanded[:frames, :width] = features
    np.square(features, out=expanded[:frames, width : 2 * width])
    return expanded


def filled_scores(table: Array) -> Scores:
    unused = floats([[0]])
    return Scores(
        table=floats(table),
        ready=np.ones((divide_up(len(table), BLOCK), table.shape[1]), np.uint8),
        frames=len(table),
        expanded=unused,
        blocks=unused,
        arranged=np.ones(1, np.uint8),
        quadratics=_NO_QUADRATICS,
        share=0.0,
        scratch=unused[0],
        evaluated=np.zeros(1, np.int64),
    )


def lazy_scores(frames: Array, quadratics: Quadratics, base: Array | None = None, share: float = 0.0) -> Scores:
    """The mixtures' scores alone, or a `share` of them on top of the table `base`."""
    return _lazy_scores(expand(frames), len(frames), quadratics, base, share)


def _lazy_scores(expanded: Array, frames: int, quadratics: Quadratics, base: Array | None, share: float) -> Scores:
    blocks = len(expanded) // BLOCK
    states = len(quadratics.starts) - 1
    table = np.empty((len(expanded), states), np.float32)
    if base is not None:
        table[: len(base)] = base
        table[len(base) :] = 0
    return Scores(
        table=table,
        ready=np.zeros((blocks, states), np.uint8),
        frames=frames,
        expanded=expanded,
        blocks=np.empty((blocks, expanded.shape[1] * BLOCK), np.float32),
        arranged=np.zeros(blocks, np.uint8),
        quadratics=quadratics,
        share=float(share),
        scratch=np.empty((quadratics.widest + 3) * BLOCK, np.float32),  # Components are scored in fours.
        evaluated=np.zeros(1, np.int64),
    )


def _means_of_runs(rows: Array, length: int) -> Array:
    starts = np.arange(0, len(rows), length)
    return floats(np.add.reduceat(rows, starts) / np.minimum(len(rows) - starts, length)[:, None])


def pooled_scores(scores: Scores, step: int) -> Scores:
    """With one frame for every `step` of them, which has their mean score. Take them before any search.

    A mixture keeps to one component throughout, so it costs what one frame does.
    """
    if scores.ready.all():
        return filled_scores(_means_of_runs(scores.table[: scores.frames], step))
    frames = divide_up(scores.frames, step)
    expanded = np.zeros((divide_up(frames, BLOCK) * BLOCK, scores.expanded.shape[1]), np.float32)
    expanded[:frames] = _means_of_runs(scores.expanded[: scores.frames], step)
    base = _means_of_runs(scores.table[: scores.frames], step) if scores.share else None
    pooled = _lazy_scores(expanded, frames, scores.quadratics, base, scores.share)
    return pooled._replace(evaluated=scores.evaluated)


@helper
def _exp_series(x: Any) -> Any:
    """exp(x) for -20 <= x <= 0 to five digits, for a number or for lanes: exp(x / 32) squared five times."""
    y = x * np.float32(1 / 32)
    y = ONE + y * (
        ONE + y * (np.float32(1 / 2) + y * (np.float32(1 / 6) + y * (np.float32(1 / 24) + y * np.float32(1 / 130))))
    )
    for _ in range(5):
        y = y * y
    return y


@helper
def quick_exp(x: np.float32) -> np.float32:
    return np.float32(_exp_series(x if x > NEGLIGIBLE else NEGLIGIBLE))


@helper
def largest(values: Array) -> np.float32:
    """LLVM would not vectorise this by itself."""
    top = values[0]
    if len(values) >= LANES:
        lanes = load(values, len(values) - LANES)
        for block in range(len(values) // LANES):
            lanes = larger(lanes, load(values, block * LANES))
        return highest(lanes)
    for value in values:
        top = max(top, value)
    return np.float32(top)


@helper
def _log_series(x: Array) -> Array:
    """log(x) for 1 <= x <= 1000 to four decimals: 16 artanh(z), from x's eighth root."""
    y = root(root(root(x)))
    z = (y - ONE) / (y + ONE)
    square = z * z
    # The last coefficient is a little large, to stand in for the rest of the series.
    return z * (16.0 + square * (16 / 3 + square * (16 / 5 + square * (16 / 7 + square * (16 / 8)))))


@helper
def _four_components(quadratics: Quadratics, first: int, last: int, block: Array, terms: Array) -> None:
    """On a block of frames, whose loads they share. Component `last` stands in for any beyond it.

    Even and odd columns are summed apart: eight sums keep the multiply-add units busy.
    """
    second = min(first + 1, last)
    third = min(first + 2, last)
    fourth = min(first + 3, last)
    weights1 = quadratics.weights[first]
    weights2 = quadratics.weights[second]
    weights3 = quadratics.weights[third]
    weights4 = quadratics.weights[fourth]
    even_sum1 = spread(quadratics.constants[first])
    even_sum2 = spread(quadratics.constants[second])
    even_sum3 = spread(quadratics.constants[third])
    even_sum4 = spread(quadratics.constants[fourth])
    odd_sum1 = odd_sum2 = odd_sum3 = odd_sum4 = spread(ZERO)
    for pair in range(len(weights1) // 2):
        even = np.uint64(2 * pair)
        odd = np.uint64(2 * pair + 1)
        even_values = load(block, 2 * pair * BLOCK)
        odd_values = load(block, (2 * pair + 1) * BLOCK)
        even_sum1 = even_sum1 + even_values * weights1[even]
        even_sum2 = even_sum2 + even_values * weights2[even]
        even_sum3 = even_sum3 + even_values * weights3[even]
        even_sum4 = even_sum4 + even_values * weights4[even]
        odd_sum1 = odd_sum1 + odd_values * weights1[odd]
        odd_sum2 = odd_sum2 + odd_values * weights2[odd]
        odd_sum3 = odd_sum3 + odd_values * weights3[odd]
        odd_sum4 = odd_sum4 + odd_values * weights4[odd]
    store(terms, 0, even_sum1 + odd_sum1)
    store(terms, BLOCK, even_sum2 + odd_sum2)
    store(terms, 2 * BLOCK, even_sum3 + odd_sum3)
    store(terms, 3 * BLOCK, even_sum4 + odd_sum4)


@helper
def _arrange(scores: Scores, block: int) -> None:
    side_by_side = scores.blocks[block]
    for k in range(BLOCK):
        frame = scores.expanded[block * BLOCK + k]
        for i in range(len(frame)):
            side_by_side[np.uint64(i * BLOCK + k)] = frame[i]
    scores.arranged[block] = 1


@helper
def _fill(scores: Scores, block: int, state: int) -> None:
    if not scores.arranged[block]:
        _arrange(scores, block)
    quadratics = scores.quadratics
    terms = scores.scratch
    first = quadratics.starts[state]
    count = quadratics.starts[state + 1] - quadratics.starts[state]
    for component in range(0, count, 4):
        _four_components(
            quadratics, first + component, first + count - 1, scores.blocks[block], terms[component * BLOCK :]
        )
    top = load(terms, 0)
    for component in range(1, count):
        top = larger(top, load(terms, component * BLOCK))
    if count > 1 and not quadratics.best_only:
        total = spread(ZERO)
        for component in range(count):
            total = total + _exp_series(larger(load(terms, component * BLOCK) - top, spread(NEGLIGIBLE)))
        top = top + _log_series(total)
    store(terms, 0, top)
    for k in range(BLOCK):
        row = scores.table[block * BLOCK + k]
        row[state] = row[state] + scores.share * terms[k] if scores.share else terms[k]
    scores.ready[block, state] = 1
    scores.evaluated[0] += count * BLOCK


@helper
def log_likelihood(scores: Scores, frame: int, state: int) -> float:
    """All that a search knows of the model."""
    # Unsigned indices skip numba's test for negative ones.
    row = np.uint64(frame)
    column = np.uint64(state)
    if not scores.ready[row // np.uint64(BLOCK), column]:
        _fill(scores, frame // BLOCK, state)
    return scores.table[row, column]


@helper
def component_terms(quadratics: Quadratics, x: Array, state: int, terms: Array) -> int:
    """Each of a state's components on one frame, into `terms`. Returns the best one's place there."""
    first = quadratics.starts[state]
    best = 0
    for component in range(quadratics.starts[state + 1] - first):
        weights = quadratics.weights[first + component]
        total = ZERO
        for i in range(len(weights)):
            total += weights[i] * x[i]
        terms[component] = total + quadratics.constants[first + component]
        if terms[component] > terms[best]:
            best = component
    return best


@helper
def single_log_likelihood(scores: Scores, frame: int, state: int) -> float:
    """`log_likelihood` without the other seven frames, for a search that counts every density."""
    if scores.ready[frame // BLOCK, state]:
        return scores.table[frame, state]
    quadratics = scores.quadratics
    terms = scores.scratch
    top = terms[component_terms(quadratics, scores.expanded[frame], state, terms)]
    total = ZERO
    for component in range(quadratics.starts[state + 1] - quadratics.starts[state]):
        total += quick_exp(terms[component] - top)
    value = top if quadratics.best_only else top + math.log(total)
    return scores.table[frame, state] + scores.share * value if scores.share else value


@kernel
def _fill_all(scores: Scores) -> None:
    for block in range(len(scores.ready)):
        for state in range(scores.ready.shape[1]):
            log_likelihood(scores, block * BLOCK, state)


def whole_table(scores: Scores) -> Array:
    if scores.quadratics is not _NO_QUADRATICS:
        _fill_all(scores)
    return scores.table[: scores.frames]
