"""Cut long audio at its quietest moments."""

import itertools
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.features.clock import FrameClock


class Lengths(NamedTuple):
    """In seconds."""

    shortest: float  # Of each piece but the last.
    longest: float
    leeway: float  # The last piece may be this much longer.
    moment: float = 0.0  # The loudness is summed over so long.

    def most_frames_uncut(self, clock: FrameClock) -> int:
        return clock.frames_in(self.longest) + clock.frames_in(self.leeway)


def first_cut(loudness: Array, lengths: Lengths, clock: FrameClock) -> int:
    """The frame in the middle of the quietest moment that ends a piece of those lengths."""
    moment = clock.frames_in(lengths.moment)
    earliest = clock.frames_in(lengths.shortest)
    moments = np.convolve(loudness[earliest : clock.frames_in(lengths.longest)], np.ones(moment), "valid")
    return earliest + int(moments.argmin()) + moment // 2


def cut_at_pauses(loudness: Array, lengths: Lengths, clock: FrameClock) -> list[tuple[int, int]]:
    """Each piece's first frame, and the frame after its last. `loudness` is any measure that is low in a pause."""
    cuts = [0]
    while len(loudness) - cuts[-1] > lengths.most_frames_uncut(clock):
        cuts.append(cuts[-1] + first_cut(loudness[cuts[-1] :], lengths, clock))
    return list(itertools.pairwise([*cuts, len(loudness)]))
