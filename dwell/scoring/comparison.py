"""A paired test of two systems' errors on the same speech."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.scoring.blocks import SPEAKERS, Blocks

REAL_BELOW = 0.05  # A difference is called real if chance would give it less often.


def _binomial(trials: int) -> Array:
    """The chances of each number of heads."""
    log_factorials = np.append(0, np.cumsum(np.log(np.arange(1, trials + 1))))
    return np.asarray(np.exp(log_factorials[-1] - log_factorials - log_factorials[::-1] - trials * math.log(2)))


def chance_of_difference(first: Sequence[int] | Array, second: Sequence[int] | Array) -> float:
    """Of so large a difference in errors, either way, if each block's two counts were swapped at random.

    This is the permutation test for paired samples. Every way to swap them is counted, so it needs no random numbers.
    """
    differences = np.asarray(first) - np.asarray(second)
    total = int(np.abs(differences).sum())
    length = 1 << total.bit_length()
    spectrum = np.ones(length // 2 + 1, complex)
    for size, count in Counter(np.abs(differences[differences != 0]).tolist()).items():
        chances = np.zeros(length)
        chances[: size * count + 1 : size] = _binomial(count)
        spectrum *= np.fft.rfft(chances)
    # For each sum of the differences that are above 0.
    chance_of_gain = np.fft.irfft(spectrum, length)[: total + 1] if total else np.ones(1)
    is_as_large = np.abs(2 * np.arange(total + 1) - total) >= abs(differences.sum())
    return float(np.clip(chance_of_gain[is_as_large].sum(), 0, 1))


class Comparison(NamedTuple):
    more_errors: int  # Than the other system. Fewer are below 0.
    chance: float
    scope: str  # What was swapped, and so what the verdict holds for.

    @classmethod
    def of(cls, blocks: Blocks, others: Blocks) -> "Comparison":
        scope = f"over {len(blocks.errors):,} {blocks.kind}"
        if blocks.kind != SPEAKERS:
            scope += "; it holds for these speakers only"
        return cls(sum(blocks.errors) - sum(others.errors), chance_of_difference(blocks.errors, others.errors), scope)

    @property
    def is_real(self) -> bool:
        return self.chance < REAL_BELOW

    @property
    def shown_chance(self) -> str:
        return "p < 0.001" if self.chance < 0.001 else f"p = {self.chance:.3f}"
