"""Choose the language-model weight and the insertion penalty by rescoring lattices on a grid of both."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from dwell.arrays import Array
from dwell.scoring.edits import count_errors
from dwell.scoring.units import Tokeniser
from dwell.search.lattice import Lattice
from dwell.search.trellis import Weights

WEIGHT_STEP = 2 ** (1 / 6)  # A factor, from one row to the next.
PENALTY_STEP = 0.5  # From one column to the next.
# In steps from the starting weight and penalty.
FIRST_ROWS = (-6, 6)
FIRST_COLUMNS = (-6, 8)
GROWTH = 4
MOST_GROWTHS = 6
Lattices = Mapping[str, Sequence[Lattice]]  # For each utterance, those of its pieces.
Labels = Callable[[Lattice, list[int]], Sequence[str]]  # How some of a lattice's words are written.


class GridPoint(NamedTuple):
    lm_weight: float
    insertion_penalty: float
    errors: float  # Smoothed over the neighbouring points.
    is_far: bool  # Whether the first grid had to grow to hold it.


class ErrorCounter:
    """Most points of a grid give an utterance the same words, so each hypothesis is counted once."""

    def __init__(
        self, references: Mapping[str, Sequence[str]], labels: Labels, tokenise: Tokeniser, counts_letters: bool = False
    ) -> None:
        """If it `counts_letters`, the word and the letter error rate weigh alike. Word errors alone would make a system
        that is often wrong leave words out, where a reader is better served by a word that is nearly right.
        """
        said = [word for words in references.values() for word in words]
        letter_weight = len(said) / max(sum(map(len, said)), 1)

        @functools.cache
        def errors_in(key: str, hypothesis: tuple[str, ...]) -> float:
            wanted, found = tokenise(references[key]), tokenise(hypothesis)
            errors = count_errors(wanted, found).errors
            if not counts_letters:
                return errors
            return (errors + letter_weight * Levenshtein.distance("".join(wanted), "".join(found))) / 2

        self._errors_in = errors_in
        self._labels = labels

    def errors_of(self, lattices: Lattices, choose_path: Callable[[Lattice], Array]) -> float:
        total = 0.0
        for key, pieces in lattices.items():
            words = (
                word
                for lattice in pieces
                for word in self._labels(lattice, lattice.words(choose_path(lattice)).tolist())
            )
            total += self._errors_in(key, tuple(words))
        return total

    def errors_of_best_paths(self, lattices: Lattices) -> float:
        return self.errors_of(lattices, lambda lattice: lattice.best)


def _smoothed(errors: Array, rows: Array, columns: Array, caution: float) -> Array:
    """A small set's errors are noisy, so neighbours are averaged in. Of near equals, the closest to the start wins.

    The result is on three times the scale of the errors.
    """
    padded = np.pad(errors, 1, mode="edge")
    around = np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).mean(axis=(2, 3))
    distance_from_start = np.abs(rows)[:, None] / 2 + np.abs(columns) / 4
    return np.asarray(errors + around * 2 + 0.3 * caution * distance_from_start)


def best_weights(
    lattices: Lattices, counter: ErrorCounter, lm_weight: float, penalty: float = 0.0, caution: float = 1.0
) -> GridPoint:
    """The best point on a grid around `lm_weight` and `penalty`, which grows until that point is inside it.

    `caution` is a factor on the errors that a step away from there must save.
    """

    def weight_at(row: int) -> float:
        return float(lm_weight * WEIGHT_STEP**row)

    def penalty_at(column: int) -> float:
        return float(penalty + PENALTY_STEP * column)

    @functools.cache
    def errors_at(row: int, column: int) -> float:
        weights = Weights(acoustic_scale=1 / weight_at(row), word_penalty=penalty_at(column))
        return counter.errors_of(lattices, lambda lattice: lattice.best_under(weights))

    bounds = np.array([FIRST_ROWS, FIRST_COLUMNS])
    is_far = False
    for _ in range(MOST_GROWTHS + 1):
        (first_row, last_row), (first_column, last_column) = bounds
        rows = np.arange(first_row, last_row + 1)
        columns = np.arange(first_column, last_column + 1)
        errors = np.array([[errors_at(row, column) for column in columns] for row in rows], float)
        smoothed = _smoothed(errors, rows, columns, caution)
        row_index, column_index = np.unravel_index(smoothed.argmin(), smoothed.shape)
        is_on_edge = bounds == [[rows[row_index]], [columns[column_index]]]
        if not is_on_edge.any():
            break
        bounds += is_on_edge * [-GROWTH, GROWTH]
        is_far = True
    return GridPoint(
        lm_weight=round(weight_at(rows[row_index]), 2),
        insertion_penalty=penalty_at(columns[column_index]),
        errors=float(smoothed.min()) / 3,
        is_far=is_far,
    )
