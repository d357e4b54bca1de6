"""The parts of a set whose errors count as independent, for intervals and for the paired test.

One speaker's utterances go right or wrong together, so speakers are the parts wherever there are enough of them.
"""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.scoring.edits import Pair

FEWEST_SPEAKERS = 6  # With five, even a difference in every one of them would be chance.
MOST_SHARE_OF_A_SPEAKER = 0.5
# With fewer speakers, an utterance is cut into stretches if it is a large share of its set.
STRETCHES = 50
SHORTEST_STRETCH = 8  # Tokens.
LONGEST_BURST_SHARE = 0.1  # Errors in a row are one event, up to this share of the set.

SPEAKERS = "speakers"
UTTERANCES = "utterances"
STRETCHES_OF_SPEECH = "stretches"


class ErrorPlaces(NamedTuple):
    """Where an utterance's errors are."""

    speaker: str
    tokens: int
    bursts: Sequence[tuple[int, int]]  # For each run of errors: the number of tokens before it, and its length.

    @classmethod
    def of(cls, speaker: str, pairs: Sequence[Pair]) -> "ErrorPlaces":
        bursts: list[tuple[int, int]] = []
        tokens = 0
        was_wrong = False
        for said, recognised in pairs:
            if said != recognised:
                start, length = bursts.pop() if was_wrong else (tokens, 0)
                bursts.append((start, length + 1))
            was_wrong = said != recognised
            tokens += bool(said)
        return cls(speaker, tokens, bursts)

    @classmethod
    def joined(cls, speaker: str, parts: Sequence["ErrorPlaces"]) -> "ErrorPlaces":
        *starts, tokens = itertools.accumulate((part.tokens for part in parts), initial=0)
        moved = ((start + at, length) for start, part in zip(starts, parts, strict=True) for at, length in part.bursts)
        return cls(speaker, tokens, list(moved))


class Blocks(NamedTuple):
    kind: str
    tokens: Sequence[int]
    errors: Sequence[int]


def _in_stretches(places: ErrorPlaces, count: int, longest_burst: int) -> tuple[Array, Array]:
    """The tokens and the errors of each."""
    errors = np.zeros(count, int)
    for start, length in places.bursts:
        for done in range(0, length, longest_burst):
            errors[min((start + done) * count // max(places.tokens, 1), count - 1)] += min(length - done, longest_burst)
    return np.diff(np.arange(count + 1) * places.tokens // count), errors


def blocks_of(utterances: Sequence[ErrorPlaces], cut_like: Sequence[ErrorPlaces] | None = None) -> Blocks:
    """A reference with alternatives has other lengths for each system. They are then `cut_like` one of them."""
    cut_like = cut_like or utterances
    sizes: Counter[str] = Counter()
    for each in cut_like:
        sizes[each.speaker] += each.tokens
    total = sizes.total()
    has_enough_speakers = len(sizes) >= FEWEST_SPEAKERS and max(sizes.values()) <= MOST_SHARE_OF_A_SPEAKER * total
    if has_enough_speakers:
        tokens = dict.fromkeys(sizes, 0)
        errors = dict.fromkeys(sizes, 0)
        for each in utterances:
            tokens[each.speaker] += each.tokens
            errors[each.speaker] += sum(length for _, length in each.bursts)
        return Blocks(SPEAKERS, list(tokens.values()), list(errors.values()))
    stretch = max(total // STRETCHES, SHORTEST_STRETCH)
    longest_burst = max(int(LONGEST_BURST_SHARE * total), stretch)
    counts = [max(each.tokens // stretch, 1) for each in cut_like]
    parts = [_in_stretches(each, count, longest_burst) for each, count in zip(utterances, counts, strict=True)]
    columns = (np.concatenate(column).tolist() for column in zip(*parts, strict=True))
    return Blocks(STRETCHES_OF_SPEECH if max(counts) > 1 else UTTERANCES, *columns)
