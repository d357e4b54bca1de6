"""Substitutions, insertions and deletions, with sclite's costs and its way of breaking ties."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.compiled import kernel

PAIR, INSERTION, DELETION = range(3)  # Of equally cheap edits, the first of these is taken.


class EditCosts(NamedTuple):
    substitution: int
    gap: int


SCLITE = EditCosts(substitution=4, gap=3)
FEWEST_ERRORS = EditCosts(substitution=1_000_001, gap=1_000_000)  # As Kaldi counts. Ties go as in sclite.


@kernel
def _cheapest_edits(reference: Array, hypothesis: Array, prices: EditCosts, costs: Array, edits: Array) -> None:
    for j in range(len(costs)):
        costs[j] = prices.gap * j
        edits[0, j] = INSERTION
    for i in range(1, len(edits)):
        diagonal = costs[0]
        costs[0] = prices.gap * i
        edits[i, 0] = DELETION
        for j in range(1, len(costs)):
            best = diagonal + prices.substitution * (reference[i - 1] != hypothesis[j - 1])
            edit = PAIR
            if costs[j - 1] + prices.gap < best:
                best = costs[j - 1] + prices.gap
                edit = INSERTION
            if costs[j] + prices.gap < best:
                best = costs[j] + prices.gap
                edit = DELETION
            diagonal = costs[j]
            costs[j] = best
            edits[i, j] = edit


def align_tokens(
    reference: Sequence[str], hypothesis: Sequence[str], prices: EditCosts = SCLITE
) -> list[tuple[str, str]]:
    """Pairs of tokens, with an empty string opposite an insertion or a deletion."""
    if reference == hypothesis:
        return list(zip(reference, hypothesis, strict=True))
    numbers: dict[str, int] = {}

    def numbered(tokens: Sequence[str]) -> Array:
        return np.array([numbers.setdefault(token, len(numbers)) for token in tokens], np.int64)

    i = len(reference)
    j = len(hypothesis)
    edits = np.empty((i + 1, j + 1), np.uint8)
    _cheapest_edits(numbered(reference), numbered(hypothesis), prices, np.empty(j + 1, np.int64), edits)
    pairs = []
    while i or j:
        edit = int(edits[i, j])
        if edit != INSERTION:
            i -= 1
        if edit != DELETION:
            j -= 1
        pairs.append(("" if edit == INSERTION else reference[i], "" if edit == DELETION else hypothesis[j]))
    return pairs[::-1]


class EditCounts(NamedTuple):
    tokens: int  # Of the reference.
    substitutions: int
    insertions: int
    deletions: int

    @property
    def errors(self) -> int:
        return self.substitutions + self.insertions + self.deletions

    @property
    def rate(self) -> float:
        """In percent."""
        return 100 * self.errors / max(self.tokens, 1)


def counts_of(tokens: int, wrong: Sequence[tuple[str, str]]) -> EditCounts:
    """From the pairs that differ."""
    insertions = sum(not said for said, _ in wrong)
    deletions = sum(not recognised for _, recognised in wrong)
    return EditCounts(tokens, len(wrong) - insertions - deletions, insertions, deletions)


def count_errors(reference: Sequence[str], hypothesis: Sequence[str], prices: EditCosts = SCLITE) -> EditCounts:
    pairs = align_tokens(reference, hypothesis, prices)
    return counts_of(len(reference), [(said, recognised) for said, recognised in pairs if said != recognised])


def fewest_errors(reference: Sequence[str], hypothesis: Sequence[str], of_sclite: EditCounts) -> EditCounts:
    """sclite prefers two insertions and two deletions to three substitutions, and so may count more than Kaldi."""
    if min(of_sclite.insertions, of_sclite.deletions) < 2:
        return of_sclite
    return min(of_sclite, count_errors(reference, hypothesis, FEWEST_ERRORS), key=lambda counts: counts.errors)
