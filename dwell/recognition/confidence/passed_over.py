"""The stretches of sound that gave no words, so that a person can listen to them."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from dwell.arrays import Array, percentile
from dwell.features.front_end import FrontEnd
from dwell.io.annotations.timed import Interval
from dwell.syllables.pauses import PAUSE_MARGIN_SECONDS, stands_out

LEAST_SECONDS = 1.5  # Of sound in which not even a false word was found.
UNDER_SPEECH_DECIBELS = 6.0  # Sound is no further under the median of the words. Quieter is the room.
AUDIBLE_DECIBELS = 30.0  # Above digital silence, where there are no words to compare with.


def passed_over(
    words: Sequence[Interval], dropped: Sequence[Interval], frames: Array, front_end: FrontEnd
) -> Iterator[Interval]:
    """At most one between any two `words`. The `dropped` ones were found, and are taken for other sound."""
    clock = front_end.clock

    def frames_of(intervals: Sequence[Interval]) -> Array:
        is_inside = np.zeros(len(frames), bool)
        for interval in intervals:
            is_inside[int(interval.start / clock.shift_seconds) : int(interval.end / clock.shift_seconds)] = True
        return is_inside

    edges = [
        0.0,
        *itertools.chain.from_iterable((word.start, word.end) for word in words),
        clock.duration(len(frames)),
    ]
    gaps = [
        slice(int(start / clock.shift_seconds) + 1, int(end / clock.shift_seconds))
        for start, end in zip(edges[::2], edges[1::2], strict=True)
    ]
    if not dropped and all(gap.stop - gap.start < clock.frames_in(LEAST_SECONDS) for gap in gaps):
        return
    decibels = front_end.decibels(frames)
    speech = decibels[frames_of(words)]
    is_dropped = frames_of(dropped)
    is_sound = decibels > (percentile(speech, 50) - UNDER_SPEECH_DECIBELS if len(speech) else AUDIBLE_DECIBELS)
    is_sound |= stands_out(decibels, clock.frames_in(PAUSE_MARGIN_SECONDS))
    for gap in gaps:
        if is_dropped[gap].any() or is_sound[gap].sum() >= clock.frames_in(LEAST_SECONDS):
            heard = (gap.start + np.flatnonzero(is_sound[gap] | is_dropped[gap])).tolist()
            first_second = round(heard[0] * clock.shift_seconds, 4)
            yield Interval("", first_second, round((heard[-1] + 1) * clock.shift_seconds, 4))
