"""Substitutions, insertions and deletions, with sclite's costs and its way of breaking ties."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.compiled import kernel

PAIR, INSERTION, DELETION = range(3)  # Of equally cheap edits, the first of these is taken.
SUBSTITUTION_COST = 4
GAP_COST = 3


@kernel
def _cheapest_edits(reference: Array, hypothesis: Array, costs: Array, edits: Array) -> None:
    for j in range(len(costs)):
        costs[j] = GAP_COST * j
        edits[0, j] = INSERTION
    for i in range(1, len(edits)):
        diagonal = costs[0]
        costs[0] = GAP_COST * i
        edits[i, 0] = DELETION
        for j in range(1, len(costs)):
            best = diagonal + SUBSTITUTION_COST * (reference[i - 1] != hypothesis[j - 1])
            edit = PAIR
            if costs[j - 1] + GAP_COST < best:
                best = costs[j - 1] + GAP_COST
                edit = INSERTION
            if costs[j] + GAP_COST < best:
                best = costs[j] + GAP_COST
                edit = DELETION
            diagonal = costs[j]
            costs[j] = best
            edits[i, j] = edit


def align_tokens(reference: Sequence[str], hypothesis: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs of tokens, with an empty string opposite an insertion or a deletion."""
    if reference == hypothesis:
        return list(zip(reference, hypothesis, strict=True))
    numbers: dict[str, int] = {}

    def numbered(tokens: Sequence[str]) -> Array:
        return np.array([numbers.setdefault(token, len(numbers)) for token in tokens], np.int64)

    i = len(reference)
    j = len(hypothesis)
    edits = np.empty((i + 1, j + 1), np.uint8)
    _cheapest_edits(numbered(reference), numbered(hypothesis), np.empty(j + 1, np.int64), edits)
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


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> EditCounts:
    wrong = [(said, recognised) for said, recognised in align_tokens(reference, hypothesis) if said != recognised]
    insertions = sum(not said for said, _ in wrong)
    deletions = sum(not recognised for _, recognised in wrong)
    return EditCounts(len(reference), len(wrong) - insertions - deletions, insertions, deletions)
