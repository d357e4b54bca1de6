"""Read a long recording a few minutes at a time, so that memory does not grow with its length."""

import dataclasses
import heapq
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.io.annotations.timed import TIMED_FIELDS, Alternative, Result

SECTION_SECONDS = 300.0
CUT_SECONDS = 20.0  # A section ends at the quietest moment in so many of its last seconds.
QUIET_SECONDS = 0.3
BLOCK_SECONDS = 0.05


class Section(NamedTuple):
    start: float
    samples: Array


def _quietest(samples: Array, rate: int) -> int:
    """The sample in the middle of that moment."""
    block = round(BLOCK_SECONDS * rate)
    blocks = round(QUIET_SECONDS / BLOCK_SECONDS)
    levels = np.log(samples[: len(samples) // block * block].reshape(-1, block).var(axis=1) + 1)
    return (int(np.convolve(levels, np.ones(blocks), "valid").argmin()) + blocks // 2) * block


def section_count(seconds: float) -> int:
    """Roughly. It is 1 only if that is exact."""
    if seconds <= SECTION_SECONDS + CUT_SECONDS:
        return 1
    return max(math.ceil((seconds - CUT_SECONDS) / (SECTION_SECONDS - CUT_SECONDS / 2)), 2)


def sections(blocks: Iterable[Array], rate: int) -> Iterator[Section]:
    """The last is never shorter than CUT_SECONDS, unless it is the only one."""
    longest = round(SECTION_SECONDS * rate)
    tail = round(CUT_SECONDS * rate)
    held: list[Array] = []
    count = 0
    start = 0
    for block in blocks:
        held.append(block)
        count += len(block)
        while count > longest + tail:
            samples = np.concatenate(held)
            cut = longest - tail + _quietest(samples[longest - tail : longest], rate)
            held = [samples[cut:].copy()]
            count -= cut
            yield Section(start / rate, samples[:cut])
            start += cut
    yield Section(start / rate, np.concatenate(held))


def best_joined(before: Sequence[Alternative], after: Iterable[Alternative], count: int) -> list[Alternative]:
    """The best ways to follow one of these by one of those."""
    pairs = itertools.product(before, after)
    return [
        Alternative(start.words + end.words, start.syllables + end.syllables, round(start.cost + end.cost, 3))
        for start, end in heapq.nsmallest(count, pairs, key=lambda pair: pair[0].cost + pair[1].cost)
    ]


def joined(parts: Iterator[tuple[float, Result]], nbest: int) -> Result:
    """One result from those of sections, each with its start."""

    def moved(item: Any, seconds: float) -> Any:
        return dataclasses.replace(item, start=round(item.start + seconds, 4), end=round(item.end + seconds, 4))

    _, whole = next(parts)
    for start, part in parts:
        for name in TIMED_FIELDS:
            getattr(whole, name).extend(moved(item, start) for item in getattr(part, name))
        whole.nbest = best_joined(whole.nbest, part.nbest, nbest)
        whole.duration = round(start + part.duration, 4)
    return whole
