"""Read a long recording a few minutes at a time, so that memory does not grow with its length."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.features.clock import FrameClock
from dwell.features.cutting import Lengths, first_cut
from dwell.io.annotations.timed import TIMED_FIELDS, Alternative, Result

SECTIONS = Lengths(shortest=280.0, longest=300.0, leeway=20.0, moment=0.3)
_BLOCKS = FrameClock(frame_length_ms=50.0, frame_shift_ms=50.0)


class Section(NamedTuple):
    start: float
    samples: Array


def section_count(seconds: float) -> int:
    """Roughly. It is 1 only if that is exact."""
    if seconds <= SECTIONS.longest + SECTIONS.leeway:
        return 1
    return max(math.ceil(2 * (seconds - SECTIONS.leeway) / (SECTIONS.shortest + SECTIONS.longest)), 2)


def _first_section(samples: Array, rate: int) -> Array:
    size = round(_BLOCKS.shift_seconds * rate)
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    earliest = _BLOCKS.frames_in(SECTIONS.shortest)
    levels = np.pad(np.log(blocks[earliest:].var(axis=1) + 1), (earliest, 0))
    return samples[: size * first_cut(levels, SECTIONS, _BLOCKS)]


def sections(blocks: Iterable[Array], rate: int) -> Iterator[Section]:
    held: list[Array] = []
    count = 0
    start = 0
    for block in blocks:
        held.append(block)
        count += len(block)
        while section_count(count / rate) > 1:
            samples = np.concatenate(held)
            section = _first_section(samples, rate)
            held = [samples[len(section) :].copy()]
            count -= len(section)
            yield Section(start / rate, section)
            start += len(section)
    yield Section(start / rate, np.concatenate(held))


def best_joined(before: Sequence[Alternative], after: Iterable[Alternative], count: int) -> list[Alternative]:
    """The best ways to follow one of these by one of those."""
    pairs = itertools.product(before, after)
    return [
        Alternative(start.words + end.words, start.syllables + end.syllables, round(start.cost + end.cost, 3))
        for start, end in heapq.nsmallest(count, pairs, key=lambda pair: pair[0].cost + pair[1].cost)
    ]


def joined(parts: Iterator[tuple[float, Result]], nbest: int) -> Result:
    """One result from those of sections, each with its start. Their times are the recording's already."""
    _, whole = next(parts)
    for start, part in parts:
        for name in TIMED_FIELDS:
            getattr(whole, name).extend(getattr(part, name))
        whole.nbest = best_joined(whole.nbest, part.nbest, nbest)
        whole.duration = round(start + part.duration, 4)
    return whole
