"""Error rates by word, character and syllable, with intervals."""

import itertools
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.text.han import HAN
from dwell.scoring.edits import count_errors

UNITS = ("word", "character", "syllable")
RESAMPLES = 2000
MOST_DRAWN_SINGLY = 10_000  # Utterances. Of more, those with the same counts are drawn together, which is quicker.
_UNSPACED = f"{HAN}\u3041-\u30ff\u0e00-\u0e7f"
_CHARACTER = re.compile(f"[{_UNSPACED}]|[^{_UNSPACED}]+")
_UNSPACED_START = re.compile(f"[{_UNSPACED}]")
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
    unspaced = _are_mostly_unspaced(lexicon.entries)

    def pieces(word: str) -> list[str]:
        if unit == "character":
            return _CHARACTER.findall(word) if unspaced else list(word)
        if unit == "syllable" and word in lexicon:
            return ["_".join(syllable) for syllable in lexicon.entries[word][0].syllables]
        return [word]

    return lambda words: [piece for word in words if not lexicon.is_filler(word) for piece in pieces(word)]


def plain_tokeniser(unit: str, references: Mapping[str, Sequence[str]]) -> Tokeniser:
    """For words or characters, with no lexicon. Nothing is left out."""
    if unit == "word":
        return list
    pieces = _CHARACTER.findall if _are_mostly_unspaced(list(itertools.chain(*references.values()))) else list
    return lambda words: [piece for word in words for piece in pieces(word)]


def _are_mostly_unspaced(words: Collection[str]) -> bool:
    return sum(bool(_UNSPACED_START.match(word)) for word in words) > len(words) / 2


def default_unit(references: Mapping[str, Sequence[str]]) -> str:
    """Characters for running text in a script without spaces, where word boundaries are arbitrary."""
    is_unspaced = _are_mostly_unspaced([word for words in references.values() for word in words])
    is_running_text = sum(len(words) > 1 for words in references.values()) > len(references) / 10
    return "character" if is_unspaced and is_running_text else "word"


def _percent(sums: Array) -> Array:
    """The last axis has the tokens, and then each kind of error."""
    return np.asarray(100 * sums[..., 1:].sum(axis=-1) / np.maximum(sums[..., 0], 1))


def _bootstrap_interval(counts: Array) -> tuple[float, float]:
    """The percentile method. Importing SciPy's would take longer than all the rest of scoring."""
    random = np.random.default_rng(0)
    if len(counts) <= MOST_DRAWN_SINGLY:
        sums = [counts[random.integers(len(counts), size=len(counts))].sum(axis=0) for _ in range(RESAMPLES)]
    else:
        tokens_and_errors = np.column_stack([counts[:, 0], counts[:, 1:].sum(axis=1)])
        rows, times = np.unique(tokens_and_errors, axis=0, return_counts=True)
        sums = [random.multinomial(len(counts), times / len(counts)) @ rows for _ in range(RESAMPLES)]
    low, high = np.percentile(_percent(np.array(sums)), [2.5, 97.5])
    return float(low), float(high)


def summarise(counts: Array) -> ErrorRate:
    """`counts` has a row for each utterance: its tokens, substitutions, insertions and deletions."""
    sums = counts.sum(axis=0)
    low, high = _bootstrap_interval(counts)
    return ErrorRate(round(float(_percent(sums)), 2), round(low, 2), round(high, 2), *sums.tolist())


def error_rate(
    references: Mapping[str, Sequence[str]], hypotheses: Mapping[str, Sequence[str]], split: Tokeniser = list
) -> ErrorRate:
    """A missing hypothesis counts as deletions."""
    return summarise(
        np.array([count_errors(split(words), split(hypotheses.get(key, ()))) for key, words in references.items()])
    )
