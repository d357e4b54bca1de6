"""Interpolated modified Kneser-Ney smoothing, after Chen and Goodman, "An empirical study of smoothing
techniques for language modeling".
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

from dwell.io.arpa import END, IMPOSSIBLE, START, Ngram, NgramModel

UNKNOWN = "<unk>"
# For text too small or too regular to estimate discounts from.
DEFAULT_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)


def _counts(sentences: Iterable[list[str]], order: int) -> list[Counter[Ngram]]:
    """Raw counts at the top order and after <s>; elsewhere the number of different words before."""
    counts: list[Counter[Ngram]] = [Counter() for _ in range(order)]
    for words in sentences:
        padded = (START, *words, END)
        for end in range(2, len(padded) + 1):
            ngram = padded[max(0, end - order) : end]
            counts[len(ngram) - 1][ngram] += 1
    for length in range(order - 1, 0, -1):
        counts[length - 1].update(ngram[1:] for ngram in counts[length])
    return counts


def _discounts(counts: Counter[Ngram]) -> tuple[float, ...]:
    seen = Counter(counts.values())
    if not all(seen[times] for times in (1, 2, 3)):
        return DEFAULT_DISCOUNTS
    ratio = seen[1] / (seen[1] + 2 * seen[2])
    discounts = (0.0, *(k - (k + 1) * ratio * seen[k + 1] / seen[k] for k in (1, 2, 3)))
    return discounts if all(0 < discounts[k] < k for k in (1, 2, 3)) else DEFAULT_DISCOUNTS


def estimate_ngrams(sentences: Iterable[list[str]], vocabulary: Collection[str], order: int = 3) -> NgramModel:
    """Every word of `vocabulary` gets some probability. Other words count as <unk>."""
    counts = _counts(([w if w in vocabulary else UNKNOWN for w in words] for words in sentences), order)
    for word in (*vocabulary, END):
        counts[0][(word,)] += 0
    probabilities: dict[Ngram, float] = {(): 1 / len(counts[0])}
    backoffs: dict[Ngram, float] = {}
    for table in counts:
        discounts = _discounts(table)
        totals: dict[Ngram, float] = defaultdict(float)
        freed: dict[Ngram, float] = defaultdict(float)
        for ngram, count in table.items():
            totals[ngram[:-1]] += count
            freed[ngram[:-1]] += discounts[min(count, 3)]
        backoffs.update({history: freed[history] / total if total else 1.0 for history, total in totals.items()})
        for ngram, count in table.items():
            own = (count - discounts[min(count, 3)]) / max(totals[ngram[:-1]], 1)
            probabilities[ngram] = own + backoffs[ngram[:-1]] * probabilities[ngram[1:]]
    orders = [
        {ngram: (math.log10(probabilities[ngram]), math.log10(backoffs.get(ngram, 1))) for ngram in sorted(table)}
        for table in counts
        if table
    ]
    orders[0][(START,)] = (IMPOSSIBLE, math.log10(backoffs.get((START,), 1)))
    return NgramModel(orders)
