"""Plain models of one speaker's phones, learned from an alignment, that align the same speech again.

They know no context and see 5 ms frames, so a phone keeps to its own sound and may be as short as 15 ms.
"""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers, offsets
from dwell.compiled import kernel
from dwell.lang.phones import PAUSE, split_tone

FRAME_STEPS = 2  # Short spectra in a frame.
STATES = 3
CEPSTRA = 13
SLOPE_FRAMES = 1
REACH = 12  # In frames.
# A phone's mean leans on that of its base letter, and its variances on those of all phones, by so many frames.
MEAN_PRIOR = 20.0
VARIANCE_PRIOR = 100.0


class _Chain(NamedTuple):
    """A passage's states in order, each with the frames that it may take."""

    models: Array
    firsts: Array
    starts: Array  # Of each state's frames in a flat table.


def _features(spectra: Array) -> Array:
    frames = len(spectra) // FRAME_STEPS
    bands = spectra.shape[1]
    cosines = np.cos(np.pi / bands * (np.arange(bands)[:, None] + 0.5) * np.arange(CEPSTRA))
    cepstra = spectra[: frames * FRAME_STEPS].reshape(frames, FRAME_STEPS, bands).mean(axis=1) @ floats(cosines)
    padded = np.pad(cepstra, ((SLOPE_FRAMES, SLOPE_FRAMES), (0, 0)), "edge")
    return np.hstack([cepstra, padded[2 * SLOPE_FRAMES :] - padded[: -2 * SLOPE_FRAMES]])


def _base(name: str) -> str:
    """`t̪ʰ` is a kind of `t`, and `AH1` of `AH`."""
    letters = (
        c for c in unicodedata.normalize("NFD", split_tone(name)[0]) if unicodedata.category(c) not in ("Mn", "Lm")
    )
    return "".join(letters) or name


def _sums(numbers: Array, rows: Array, count: int) -> Array:
    return np.column_stack([np.bincount(numbers, column, count) for column in rows.T])


def _fit(features: Array, labels: Array, bases: Array) -> tuple[Array, Array, Array]:
    """A matrix that makes the features' scatter within states round, and each state's means and variances after it."""
    counts = np.bincount(labels, minlength=len(bases))[:, None]
    count = len(bases)
    sums = _sums(labels, features, count)
    base_counts = np.bincount(bases[labels], minlength=count)[bases, None]
    base_means = (_sums(bases, sums, count)[bases] + 1e-3 * features.mean(axis=0)) / (base_counts + 1e-3)
    means = (sums + MEAN_PRIOR * base_means) / (counts + MEAN_PRIOR)
    residuals = features - floats(means)[labels]
    scatter = (residuals.T @ residuals).astype(float) / len(labels)
    matrix = floats(
        np.linalg.cholesky(
            np.linalg.inv(scatter + (1e-3 * scatter.trace() / len(scatter) + 1e-6) * np.eye(len(scatter)))
        )
    )
    squares = _sums(bases[labels], (residuals @ matrix) ** 2, count)[bases]
    return matrix, floats(means @ matrix), floats((squares + VARIANCE_PRIOR) / (base_counts + VARIANCE_PRIOR))


@kernel
def _viterbi(
    features: Array, means: Array, precisions: Array, constants: Array, chain: _Chain, costs: Array, entered: Array
) -> int:
    """`entered` gets each state's first frame. Gives 0 if there is no path."""
    for state in range(len(chain.models)):
        model = chain.models[state]
        first = chain.firsts[state]
        start = chain.starts[state]
        cost = np.inf
        for place in range(chain.starts[state + 1] - start):
            t = first + place
            coming = 0.0 if first + place == 0 and state == 0 else np.inf
            if state and 0 <= t - 1 - chain.firsts[state - 1] < start - chain.starts[state - 1]:
                coming = costs[0, chain.starts[state - 1] + t - 1 - chain.firsts[state - 1]]
            costs[1, start + place] = t if coming < cost or not place else costs[1, start + place - 1]
            own = constants[model]
            for d in range(features.shape[1]):
                own += (features[t, d] - means[model, d]) ** 2 * precisions[model, d]
            costs[0, start + place] = cost = min(cost, coming) + own
    if not costs[0, chain.starts[-1] - 1] < np.inf:
        return 0
    t = len(features)
    for state in range(len(chain.models) - 1, -1, -1):
        entered[state] = t = int(costs[1, chain.starts[state] + t - 1 - chain.firsts[state]])
    return 1


def realign(spectra: Sequence[Array], names: Sequence[Sequence[str]], edges: Sequence[Array]) -> list[Array]:
    """`edges` are in short spectra, as are those that come back."""
    if not spectra:
        return []
    numbers = {name: number for number, name in enumerate(sorted({name for own in names for name in own}))}
    _, kinds = np.unique([_base(name) for name in numbers], return_inverse=True)
    features = list(map(_features, spectra))
    frames = [own // FRAME_STEPS for own in edges]
    phones = [np.array([numbers[n] for n in own]) for own in names]
    sizes = [np.where(np.array(own) == PAUSE, 1, STATES) for own in names]
    labels = []
    for own, size, cuts in zip(phones, sizes, frames, strict=True):
        units = np.repeat(np.arange(len(own)), np.diff(cuts))
        labels.append(own[units] * STATES + (np.arange(cuts[-1]) - cuts[units]) * size[units] // np.diff(cuts)[units])
    bases = (kinds[:, None] * STATES + np.arange(STATES)).ravel()
    matrix, means, variances = _fit(np.vstack(features), np.concatenate(labels), bases)
    precisions = 1 / variances
    constants = np.log(variances).sum(axis=1)
    found = []
    for matrix_in, own, size, cuts, old in zip(features, phones, sizes, frames, edges, strict=True):
        units = np.repeat(np.arange(len(own)), size)
        openings = offsets(size)[:-1]
        firsts = np.maximum(cuts[units] - REACH, 0)
        lasts = np.minimum(cuts[units + 1] + REACH, cuts[-1])
        chain = _Chain(
            integers(own[units] * STATES + np.arange(len(units)) - openings[units]),
            integers(firsts),
            offsets(lasts - firsts),
        )
        costs = np.empty((2, chain.starts[-1]))
        entered = np.zeros(len(units), np.int64)
        solved = _viterbi(floats(matrix_in @ matrix), means, precisions, constants, chain, costs, entered)
        found.append(np.append(entered[openings] * FRAME_STEPS, old[-1]) if solved else old)
    return found
