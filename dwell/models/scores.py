"""The seam between emission models and searches: log-likelihoods, frames by tied states.

A model may fill the table itself. Mixture models leave it to be filled when a search first asks for a state,
eight frames at a time, because a beam reaches only a fraction of the states.
"""

import math
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import helper, kernel

BLOCK = 8
ZERO, ONE = np.float32(0), np.float32(1)
NEGLIGIBLE = np.float32(-20)


class Quadratics(NamedTuple):
    """Each component's log density is `weights[g] . [x, x^2] + constants[g]`."""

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
    quadratics: Quadratics
    # If not zero, mixtures are added with this weight to what the table already holds.
    share: float
    scratch: Array
    evaluated: Array  # One counter: components times frames.


_NO_QUADRATICS = Quadratics(np.zeros(1, np.int32), floats([[0]]), floats([0]), 0, 1)


def padded_width(width: int) -> int:
    """Room for [x, x^2] in whole vector registers."""
    return -(-2 * width // 16) * 16


def expand(features: Array) -> Array:
    frames, width = features.shape
    expanded = np.zeros((-(-frames // BLOCK) * BLOCK, padded_width(width)), np.float32)
    expanded[:frames, :width] = features
    np.square(features, out=expanded[:frames, width : 2 * width])
    return expanded


def filled_scores(table: Array) -> Scores:
    ready = np.ones((-(-len(table) // BLOCK), table.shape[1]), np.uint8)
    return Scores(
        floats(table), ready, len(table), floats([[0]]), _NO_QUADRATICS, 0.0, floats([0]), np.zeros(1, np.int64)
    )


def lazy_scores(features: Array, quadratics: Quadratics, base: Array | None = None, share: float = 0.0) -> Scores:
    expanded, states = expand(features), len(quadratics.starts) - 1
    table = np.empty((len(expanded), states), np.float32)
    if base is not None:
        table[: len(base)], table[len(base) :] = base, 0
    ready = np.zeros((len(expanded) // BLOCK, states), np.uint8)
    scratch = np.empty((quadratics.widest + 2) * BLOCK, np.float32)
    return Scores(table, ready, len(features), expanded, quadratics, float(share), scratch, np.zeros(1, np.int64))


@helper
def quick_exp(x: np.float32) -> np.float32:
    """exp(x) for x <= 0 to five digits, as a polynomial that vectorises: exp(x / 32) squared five times."""
    y = (x if x > NEGLIGIBLE else NEGLIGIBLE) * np.float32(1 / 32)
    y = ONE + y * (
        ONE + y * (np.float32(1 / 2) + y * (np.float32(1 / 6) + y * (np.float32(1 / 24) + y * np.float32(1 / 130))))
    )
    for _ in range(5):
        y *= y
    return y


@helper
def _component_block(weights: Array, constant: np.float32, x: Array, out: Array) -> None:
    """One component on eight frames. Eight separate sums keep the multiply-add units busy."""
    a = b = c = d = e = f = g = h = ZERO
    for i in range(len(weights)):
        w = weights[i]
        a, b, c, d = a + w * x[0, i], b + w * x[1, i], c + w * x[2, i], d + w * x[3, i]
        e, f, g, h = e + w * x[4, i], f + w * x[5, i], g + w * x[6, i], h + w * x[7, i]
    out[0], out[1], out[2], out[3] = a + constant, b + constant, c + constant, d + constant
    out[4], out[5], out[6], out[7] = e + constant, f + constant, g + constant, h + constant


@helper
def _fill(scores: Scores, block: int, state: int) -> None:
    model, x = scores.quadratics, scores.expanded[block * BLOCK :]
    first, count = model.starts[state], model.starts[state + 1] - model.starts[state]
    top, total, terms = scores.scratch, scores.scratch[BLOCK:], scores.scratch[2 * BLOCK :]
    for k in range(BLOCK):
        top[k], total[k] = -np.inf, ZERO
    for g in range(count):
        _component_block(model.weights[first + g], model.constants[first + g], x, terms[g * BLOCK :])
        for k in range(BLOCK):
            top[k] = terms[g * BLOCK + k] if terms[g * BLOCK + k] > top[k] else top[k]
    if count > 1 and not model.best_only:
        for g in range(count):
            for k in range(BLOCK):
                terms[g * BLOCK + k] -= top[k]
        for i in range(count * BLOCK):
            terms[i] = quick_exp(terms[i])
        for g in range(count):
            for k in range(BLOCK):
                total[k] += terms[g * BLOCK + k]
        for k in range(BLOCK):
            top[k] += math.log(total[k])
    for k in range(BLOCK):
        row = scores.table[block * BLOCK + k]
        row[state] = row[state] + scores.share * top[k] if scores.share else top[k]
    scores.ready[block, state] = 1
    scores.evaluated[0] += count * BLOCK


@helper
def log_likelihood(scores: Scores, frame: int, state: int) -> float:
    """All that a search knows of the model."""
    row, column = np.uint64(frame), np.uint64(state)  # Unsigned indices skip numba's test for negative ones.
    if not scores.ready[row // np.uint64(BLOCK), column]:
        _fill(scores, frame // BLOCK, state)
    return scores.table[row, column]


@helper
def component_terms(model: Quadratics, x: Array, state: int, terms: Array) -> int:
    """Each of a state's components on one frame, into `terms`. Returns the best one's place there."""
    first, best = model.starts[state], 0
    for g in range(model.starts[state + 1] - first):
        weights, total = model.weights[first + g], ZERO
        for i in range(len(weights)):
            total += weights[i] * x[i]
        terms[g] = total + model.constants[first + g]
        if terms[g] > terms[best]:
            best = g
    return best


@helper
def single_log_likelihood(scores: Scores, frame: int, state: int) -> float:
    """`log_likelihood` without the other seven frames, for a search that counts every density."""
    if scores.ready[frame // BLOCK, state]:
        return scores.table[frame, state]
    model, terms = scores.quadratics, scores.scratch
    top, total = terms[component_terms(model, scores.expanded[frame], state, terms)], ZERO
    for g in range(model.starts[state + 1] - model.starts[state]):
        total += quick_exp(terms[g] - top)
    value = top if model.best_only else top + math.log(total)
    return scores.table[frame, state] + scores.share * value if scores.share else value


@kernel
def _fill_all(scores: Scores) -> None:
    for block in range(len(scores.ready)):
        for state in range(scores.ready.shape[1]):
            log_likelihood(scores, block * BLOCK, state)


def whole_table(scores: Scores) -> Array:
    _fill_all(scores)
    return scores.table[: scores.frames]


@kernel
def _one_density(scores: Scores, frame: int, state: int, out: Array) -> None:
    out[0] = single_log_likelihood(scores, frame, state)


def one_density(scores: Scores, frame: int, state: int) -> float:
    _one_density(scores, frame, state, out := np.empty(1, np.float32))
    return float(out[0])
