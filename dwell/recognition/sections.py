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

SECTION_SECONDS = 300.0  # At most, before a cut is moved to a pause.
LEEWAY_SECONDS = 10.0  # By which it may be moved.
MOMENT_SECONDS = 0.3
_BLOCKS = FrameClock(frame_length_ms=50.0, frame_shift_ms=50.0)


class Section(NamedTuple):
    start: float
    samples: Array


def section_count(seconds: float) -> int:
    """One, or an even number, so that two threads end together. The result must not depend on the threads."""
    return 1 if seconds <= SECTION_SECONDS + 2 * LEEWAY_SECONDS else 2 * math.ceil(seconds / (2 * SECTION_SECONDS))


def _cut_near_end(samples: Array, rate: int) -> int:
    """The quietest moment within twice the leeway."""
    size = round(_BLOCKS.shift_seconds * rate)
    last_blocks = samples[-size * _BLOCKS.frames_in(2 * LEEWAY_SECONDS) :].reshape(-1, size)
    lengths = Lengths(shortest=0.0, longest=2 * LEEWAY_SECONDS, leeway=0.0, moment=MOMENT_SECONDS)
    return len(samples) - last_blocks.size + size * first_cut(np.log(last_blocks.var(axis=1) + 1), lengths, _BLOCKS)


def sections(blocks: Iterable[Array], rate: int, seconds: float) -> Iterator[Section]:
    """Of about one length, from blocks that last so many `seconds`. Each has an array of its own."""
    count = section_count(seconds)
    latest_cuts = [round((seconds * number / count + LEEWAY_SECONDS) * rate) for number in range(1, count)]
    held: list[Array] = []
    start = 0
    end = 0
    for block in blocks:
        held.append(block)
        end += len(block)
        while latest_cuts and end >= latest_cuts[0]:
            samples = np.concatenate(held, dtype=np.float32)
            cut = _cut_near_end(samples[: latest_cuts.pop(0) - start], rate)
            held = [samples[cut:].copy()]
            yield Section(start / rate, samples[:cut])
            start += cut
    yield Section(start / rate, np.concatenate(held, dtype=np.float32))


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
