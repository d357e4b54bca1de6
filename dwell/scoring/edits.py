"""Substitutions, insertions and deletions, with sclite's costs and its way of breaking ties."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.compiled import kernel

PAIR, INSERTION, DELETION = range(3)  # Of equally cheap edits, the first of these is taken.


MOST_CELLS = 1 << 24  # Of one table of edits. Longer texts are aligned in pieces.
PIECE_TOKENS = 1000
LEAST_ANCHOR_TOKENS = 4

Pair = tuple[str, str]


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


def _cuts(reference: Array, hypothesis: Array) -> Iterator[tuple[int, int]]:
    """Places on an alignment with the fewest errors, if possible amid tokens that are right."""
    from rapidfuzz.distance import Levenshtein

    reached = 0  # In the two texts together.
    for run in Levenshtein.opcodes(reference.tolist(), hypothesis.tolist(), score_hint=PIECE_TOKENS):
        said = run.src_end - run.src_start
        recognised = run.dest_end - run.dest_start
        for step in range(max(said, recognised)):
            cut = run.src_start + min(step, said), run.dest_start + min(step, recognised)
            is_anchor = run.tag == "equal" and min(step, said - step) >= LEAST_ANCHOR_TOKENS // 2
            if sum(cut) - reached >= (2 if is_anchor else 8) * PIECE_TOKENS:
                reached = sum(cut)
                yield cut


def _edits(reference: Array, hypothesis: Array, prices: EditCosts) -> list[int]:
    i = len(reference)
    j = len(hypothesis)
    table = np.empty((i + 1, j + 1), np.uint8)
    _cheapest_edits(reference, hypothesis, prices, np.empty(j + 1, np.int64), table)
    edits = []
    while i or j:
        edits.append(edit := int(table[i, j]))
        i -= edit != INSERTION
        j -= edit != DELETION
    return edits[::-1]


def align_tokens(reference: Sequence[str], hypothesis: Sequence[str], prices: EditCosts = SCLITE) -> list[Pair]:
    """Pairs of tokens, with an empty string opposite an insertion or a deletion."""
    if reference == hypothesis:
        return list(zip(reference, hypothesis, strict=True))
    numbers: dict[str, int] = {}
    said, recognised = (
        np.array([numbers.setdefault(token, len(numbers)) for token in tokens], np.int64)
        for tokens in (reference, hypothesis)
    )
    cuts = _cuts(said, recognised) if len(said) * len(recognised) > MOST_CELLS else ()
    edits = []
    for (i, j), (next_i, next_j) in itertools.pairwise([(0, 0), *cuts, (len(said), len(recognised))]):
        edits += _edits(said[i:next_i], recognised[j:next_j], prices)
    left, right = iter(reference), iter(hypothesis)
    return [("" if edit == INSERTION else next(left), "" if edit == DELETION else next(right)) for edit in edits]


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


def counts_of(pairs: Sequence[Pair]) -> EditCounts:
    wrong = [pair for pair in pairs if pair[0] != pair[1]]
    insertions = sum(not said for said, _ in wrong)
    deletions = sum(not recognised for _, recognised in wrong)
    return EditCounts(len(pairs) - insertions, len(wrong) - insertions - deletions, insertions, deletions)


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> EditCounts:
    return counts_of(align_tokens(reference, hypothesis))


def with_fewest_errors(reference: Sequence[str], hypothesis: Sequence[str], of_sclite: list[Pair]) -> list[Pair]:
    """sclite prefers two insertions and two deletions to three substitutions, and so may count more than Kaldi."""
    if len(of_sclite) - max(len(reference), len(hypothesis)) < 2:
        return of_sclite
    return min(of_sclite, align_tokens(reference, hypothesis, FEWEST_ERRORS), key=lambda pairs: counts_of(pairs).errors)
