"""Choose the language-model weight and the insertion penalty by rescoring lattices."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.scoring.edits import count_errors
from dwell.scoring.errors import Tokeniser
from dwell.search.lattice import Lattice

WEIGHT_STEP = 2 ** (1 / 6)
PENALTY_STEP = 0.5
# In steps from the starting weight and penalty.
FIRST_ROWS = (-6, 6)
FIRST_COLUMNS = (-6, 8)
MOST_GROWTHS = 6
Lattices = Mapping[str, Sequence[Lattice]]


class Tuned(NamedTuple):
    weight: float
    penalty: float
    errors: float  # Smoothed over the neighbouring points.
    grown: bool  # Whether the best point lay outside the first grid.


def _smoothed(errors: Array, rows: Array, columns: Array) -> Array:
    """A small set's errors are noisy, so neighbours are averaged in. Of near equals, the closest to the start wins."""
    padded = np.pad(errors, 1, mode="edge")
    around = np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).mean(axis=(2, 3))
    return np.asarray(errors + around * 2 + 0.3 * (np.abs(rows)[:, None] / 2 + np.abs(columns) / 4))


def tune_weights(
    lattices: Lattices,
    references: Mapping[str, Sequence[str]],
    words: Sequence[str],
    split: Tokeniser,
    weight: float,
    penalty: float = 0.0,
) -> Tuned:
    """The best point on a grid around `weight` and `penalty`, which grows until that point is inside it."""

    @functools.cache
    def mistakes(key: str, hypothesis: tuple[int, ...]) -> int:
        return sum(count_errors(split(references[key]), split([words[word] for word in hypothesis]))[1:])

    def point(row: int, column: int) -> tuple[float, float]:
        return float(weight * WEIGHT_STEP**row), float(penalty + PENALTY_STEP * column)

    @functools.cache
    def errors_at(row: int, column: int) -> int:
        factor, cost = point(row, column)
        return sum(
            mistakes(key, tuple(w for p in pieces for w in p.words(p.rescored(1 / factor, cost)).tolist()))
            for key, pieces in lattices.items()
        )

    bounds = np.array([FIRST_ROWS, FIRST_COLUMNS])
    for growths in range(MOST_GROWTHS + 1):  # noqa: B007
        rows, columns = (np.arange(low, high + 1) for low, high in bounds)
        smoothed = _smoothed(np.array([[errors_at(r, c) for c in columns] for r in rows], float), rows, columns)
        row, column = np.unravel_index(smoothed.argmin(), smoothed.shape)
        best = np.array([rows[row], columns[column]])
        if not (on_edge := bounds == best[:, None]).any():
            break
        bounds += on_edge * [-4, 4]
    factor, cost = point(*best)
    return Tuned(round(factor, 2), cost, float(smoothed.min()) / 3, growths > 0)
