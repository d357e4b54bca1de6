"""Choose the language-model weight and the insertion penalty by rescoring lattices."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from dwell.scoring.edits import count_errors
from dwell.scoring.errors import Tokeniser
from dwell.search.lattice import Lattice

WEIGHT_FACTORS = 2 ** (np.arange(-6, 7) / 6)
PENALTIES = np.arange(-6, 9) / 2


def tune_weights(
    lattices: Mapping[str, Sequence[Lattice]],
    references: Mapping[str, Sequence[str]],
    words: Sequence[str],
    split: Tokeniser,
    weight: float,
) -> tuple[float, float]:
    """The best point on a grid around `weight`. A small set's errors are noisy, so neighbours are averaged in."""

    @functools.cache
    def mistakes(key: str, hypothesis: tuple[int, ...]) -> int:
        return sum(count_errors(split(references[key]), split([words[word] for word in hypothesis]))[1:])

    errors = np.zeros((len(WEIGHT_FACTORS), len(PENALTIES)))
    for key, pieces in lattices.items():
        for row, column in np.ndindex(errors.shape) if any(len(p.links) > len(p.best) for p in pieces) else ():
            scale, penalty = 1 / float(weight * WEIGHT_FACTORS[row]), float(PENALTIES[column])
            errors[row, column] += mistakes(
                key, tuple(w for p in pieces for w in p.words(p.rescored(scale, penalty)).tolist())
            )
    padded = np.pad(errors, 1, mode="edge")
    smoothed = errors + np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).mean(axis=(2, 3)) * 2
    # Of near equals, the one closest to the starting point.
    smoothed += 0.3 * (np.abs(np.log2(WEIGHT_FACTORS))[:, None] * 3 + np.abs(PENALTIES) / 2)
    row, column = np.unravel_index(smoothed.argmin(), smoothed.shape)
    return round(float(weight * WEIGHT_FACTORS[row]), 2), float(PENALTIES[column])
