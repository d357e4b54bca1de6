"""Interpolated modified Kneser-Ney smoothing, after Chen and Goodman, "An empirical study of smoothing
techniques for language modeling".
"""

from array import array
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from dwell import limits
from dwell.arrays import Array, floats, integers
from dwell.errors import DwellError
from dwell.io.kaldi.arpa import END, IMPOSSIBLE, MARKERS, START
from dwell.lang.ngrams.model import ABSENT, UNKNOWN, Level, NgramModel, from_levels

# For text too small or too regular to estimate discounts from.
DEFAULT_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)


class _Counted(NamedTuple):
    """The n-grams of one order. `parents` and `suffixes` are places in the order below."""

    parents: Array
    words: Array
    suffixes: Array
    counts: Array


def _numbered(sentences: Iterable[list[str]], words: list[str], order: int) -> Array:
    """The whole text, with markers around each sentence. Adds <unk> to `words` if it is needed."""
    text = array("i")
    unknown = len(words)
    numbers = {word: number for number, word in enumerate(words) if word not in MARKERS}
    # Each word of the text may bring a new n-gram of each order above the first.
    most = limits.NGRAMS // max(order - 1, 2)
    for sentence in sentences:
        text.extend([START, *[numbers.get(word, unknown) for word in sentence], END])
        if len(text) > most:
            cause = f"the text is over the limit of {most:,} words for order {order}"
            raise DwellError(f"{cause}. Use less of it, lower lm_order, or give a pruned model as lm=.")
    if (np.asarray(text) == unknown).any():
        words.append(UNKNOWN)
    return np.asarray(text)


def _count(text: Array, size: int, order: int) -> list[_Counted]:
    """Raw counts at the top order and after <s>; elsewhere the number of different words before."""
    nothing = np.zeros(size, np.int32)
    levels = [_Counted(nothing, np.arange(size), nothing, np.bincount(text[text != START], minlength=size))]
    nodes = text  # The n-gram that starts at each place.
    opens_sentence = np.zeros(size, bool)
    for length in range(2, order + 1):
        places = integers(np.flatnonzero((nodes[:-1] != ABSENT) & (text[length - 1 :] != START)))
        if not len(places):
            break
        keys = nodes[places] * np.int64(size) + text[length - 1 :][places]
        places = places[np.argsort(keys)]
        keys.sort()
        is_new = np.append(True, keys[1:] != keys[:-1])
        keys = keys[is_new]
        examples = places[is_new]
        suffixes = nodes[examples + 1]
        counts = integers(np.diff(np.flatnonzero(is_new), append=len(places)))
        before = np.bincount(suffixes, minlength=len(opens_sentence))
        np.copyto(levels[-1].counts, before, where=~opens_sentence, casting="unsafe")
        levels.append(_Counted(integers(keys // size), integers(keys % size), suffixes, counts))
        del keys, before
        nodes = np.full(len(nodes) - 1, ABSENT, np.int32)
        opens_sentence = text[examples] == START
        nodes[places] = np.cumsum(is_new, dtype=np.int32) - 1
    return levels


def _discounts(counts: Array) -> Array:
    seen = [int((counts == times).sum()) for times in range(5)]
    if all(seen[1:4]):
        ratio = seen[1] / (seen[1] + 2 * seen[2])
        discounts = (0.0, *(k - (k + 1) * ratio * seen[k + 1] / seen[k] for k in (1, 2, 3)))
        if all(0 < discounts[k] < k for k in (1, 2, 3)):
            return np.array(discounts)
    return np.array(DEFAULT_DISCOUNTS)


def estimate_ngrams(sentences: Iterable[list[str]], vocabulary: Collection[str], order: int = 3) -> NgramModel:
    """Every word of `vocabulary` gets some probability. Other words count as <unk>."""
    words = [*MARKERS, *sorted(set(vocabulary) - set(MARKERS))]
    counted = _count(_numbered(sentences, words, order), len(words), order)
    levels = list[Level]()
    lower = np.array([1 / (len(words) - 1)])  # Any word but <s>.
    while counted:
        parents, last_words, suffixes, counts = counted.pop(0)
        discounts = _discounts(counts)[np.minimum(counts, 3)]
        totals = np.bincount(parents, weights=counts, minlength=len(lower))
        freed = np.bincount(parents, weights=discounts, minlength=len(lower))
        backoffs = np.divide(freed, totals, out=np.ones(len(lower)), where=totals > 0)
        lower = (counts - discounts) / np.maximum(totals, 1)[parents] + backoffs[parents] * lower[suffixes]
        if levels:
            levels[-1] = levels[-1]._replace(backoffs=floats(np.log10(backoffs)))
        levels.append(Level(parents, last_words, probabilities=floats(np.log10(lower)), backoffs=floats([])))
    levels[0].probabilities[START] = IMPOSSIBLE
    return from_levels(words, levels)
