"""The windows in which an encoder hears a recording, each brought to one level."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up, offsets
from dwell.features.clock import FrameClock
from dwell.features.encoders.design import HIDDEN_SHIFT, SAMPLE_RATE
from dwell.syllables.pauses import PAUSE_MARGIN_SECONDS, outside_long_pauses

PADDING = SAMPLE_RATE // 5  # Silence after the recording's end, so that its last frames are at no edge.
STANDARD_LEVEL = 0.1  # The root mean square of loud speech, where full scale is 1.
# A window's level is that of its loudest block of 20 ms, once so many louder ones are left out. They may be a bang.
LOUD_BLOCKS = 20
LOUD_SHARE = 0.15  # But no more than this share of a short window.
MOST_UNDER_PEAK = 30.0  # As a factor. One short word in a long silence still sets the level.


class Window(NamedTuple):
    """It holds samples `first` to `last`, and gives the frames that are centred from `used_from` to `used_to`."""

    first: int
    last: int
    used_from: int
    used_to: int


class WindowSize(NamedTuple):
    """In samples. Frames near an edge are poor, so inside a recording the `margin` is left to the next window."""

    longest: int
    margin: int


LONG_WINDOWS = WindowSize(longest=20 * SAMPLE_RATE, margin=SAMPLE_RATE)
# Attention takes two fifths of the time in long ones, and a recogniser's head gains nothing by them.
SHORT_WINDOWS = WindowSize(longest=10 * SAMPLE_RATE, margin=SAMPLE_RATE // 2)


def windows_of(samples: int, size: WindowSize = LONG_WINDOWS) -> Iterator[Window]:
    """As few as will do, and of one length."""
    longest, margin = size
    count = max(divide_up(samples - 2 * margin, longest - 2 * margin), 1)
    step = divide_up(samples - 2 * margin, count * HIDDEN_SHIFT) * HIDDEN_SHIFT
    cuts = [0, *(margin + number * step for number in range(1, count)), samples]
    for start, end in itertools.pairwise(cuts):
        yield Window(first=max(start - margin, 0), last=min(end + margin, samples), used_from=start, used_to=end)


def at_standard_level(samples: Array) -> Array:
    """Without any constant offset, and padded."""
    centred = samples - samples.mean()
    padded = np.pad(centred, (0, PADDING + -len(centred) % HIDDEN_SHIFT))
    levels = np.sort(np.sqrt((padded.reshape(-1, HIDDEN_SHIFT) ** 2).mean(axis=1)))
    rank = min(LOUD_BLOCKS, int(LOUD_SHARE * len(samples) / HIDDEN_SHIFT))
    level = max(levels[-1 - rank], levels[-1] / MOST_UNDER_PEAK, 1e-3)
    return np.asarray(padded * np.float32(STANDARD_LEVEL / level))


def without_long_pauses(
    samples: Array, times: Array, centres: Array, decibels: Array, clock: FrameClock
) -> tuple[Array, Array]:
    """A window's samples less MBSDA's long pauses, and the place that each of the `times` has in them.

    The frames at these `centres` have these `decibels`. Times are in samples from the window's start.
    """
    is_kept_frame = np.zeros(len(decibels), bool)
    is_kept_frame[outside_long_pauses(decibels, clock.frames_in(PAUSE_MARGIN_SECONDS))] = True
    blocks = samples.reshape(-1, HIDDEN_SHIFT)
    block_starts = np.arange(len(blocks) + 1) * HIDDEN_SHIFT
    is_kept = is_kept_frame[np.minimum(np.searchsorted(centres, block_starts[:-1]), len(centres) - 1)]
    is_kept[-PADDING // HIDDEN_SHIFT :] = True
    return blocks[is_kept].ravel(), np.interp(times, block_starts, offsets(is_kept) * HIDDEN_SHIFT)
