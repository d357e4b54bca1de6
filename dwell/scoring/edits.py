"""Substitutions, insertions and deletions, with sclite's costs and its way of breaking ties."""

from collections import Counter
from collections.abc import Sequence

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
    said, heard = (
        np.array([numbers.setdefault(t, len(numbers)) for t in side], np.int64) for side in (reference, hypothesis)
    )
    i = len(said)
    j = len(heard)
    pairs = []
    _cheapest_edits(said, heard, np.empty(j + 1, np.int64), edits := np.empty((i + 1, j + 1), np.uint8))
    while i or j:
        edit = int(edits[i, j])
        i = i - (edit != INSERTION)
        j = j - (edit != DELETION)
        pairs.append(("" if edit == INSERTION else reference[i], "" if edit == DELETION else hypothesis[j]))
    return pairs[::-1]


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[int, int, int, int]:
    """Reference tokens, substitutions, insertions, deletions."""
    kinds = Counter((bool(said), bool(heard)) for said, heard in align_tokens(reference, hypothesis) if said != heard)
    return len(reference), kinds[True, True], kinds[False, True], kinds[True, False]
