"""Error rates by word, character and syllable, with intervals."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.text.han import HAN
from dwell.scoring.edits import count_errors

UNITS = ("word", "character", "syllable")
RESAMPLES = 2000
_UNSPACED = f"{HAN}\u3041-\u30ff\u0e00-\u0e7f"
_CHARACTER = re.compile(f"[{_UNSPACED}]|[^{_UNSPACED}]+")
Tokeniser = Callable[[Sequence[str]], list[str]]


class ErrorRate(NamedTuple):
    """Rates are percentages, with a 95% bootstrap interval over utterances."""

    rate: float
    low: float
    high: float
    tokens: int
    substitutions: int
    insertions: int
    deletions: int


def tokeniser(unit: str, lexicon: Lexicon) -> Tokeniser:
    """Fillers are never scored. In an unspaced script a run of Latin letters is one character, as in sclite."""
    unspaced = sum(bool(re.match(f"[{_UNSPACED}]", word)) for word in lexicon.entries) > len(lexicon.entries) / 2

    def pieces(word: str) -> list[str]:
        if unit == "character":
            return _CHARACTER.findall(word) if unspaced else list(word)
        if unit == "syllable" and word in lexicon:
            return ["_".join(syllable) for syllable in lexicon.entries[word][0].syllables]
        return [word]

    return lambda words: [piece for word in words if not lexicon.is_filler(word) for piece in pieces(word)]


def usual_unit(references: Mapping[str, Sequence[str]]) -> str:
    """Characters for running text in a script without spaces, where word boundaries are arbitrary."""
    words = [word for words in references.values() for word in words]
    unspaced = sum(bool(re.match(f"[{_UNSPACED}]", word)) for word in words) > len(words) / 2
    return (
        "character"
        if unspaced and sum(len(words) > 1 for words in references.values()) > len(references) / 10
        else "word"
    )


def summarise(counts: Array) -> ErrorRate:
    from scipy.stats import bootstrap  # Slow to import, and tuning needs no interval.

    def rate(rows: Array) -> float:
        return float(100 * counts[rows, 1:].sum() / max(counts[rows, 0].sum(), 1))

    rows = np.arange(len(counts))
    low = high = rate(rows)
    if len(rows) > 1:
        random = np.random.default_rng(0)
        found = bootstrap((rows,), rate, n_resamples=RESAMPLES, batch=50, method="percentile", rng=random)
        low, high = found.confidence_interval
    return ErrorRate(round(rate(rows), 2), round(float(low), 2), round(float(high), 2), *counts.sum(axis=0).tolist())


def error_rate(
    references: Mapping[str, Sequence[str]], hypotheses: Mapping[str, Sequence[str]], split: Tokeniser = list
) -> ErrorRate:
    """A missing hypothesis counts as deletions."""
    return summarise(
        np.array([count_errors(split(words), split(hypotheses.get(key, ()))) for key, words in references.items()])
    )
