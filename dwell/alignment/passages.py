"""From where a transcript was located to the passages that can be aligned, and what is left over."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.aligner import MARGIN_FRAMES, WINDOW_FRAMES
from dwell.alignment.locating import ANYTHING, GAP_CELLS, Place
from dwell.arrays import Array

LEAST_SPEECH_FRAMES = 40  # Less is a breath, a knock, or one syllable that a weak model fits badly.
# Of the passages that a long one is cut into.
LONGEST_FRAMES = 1500
SHORTEST_FRAMES = 300
CLIPPED_FRAMES = 8
PAUSE_FRAMES = 20
MOST_MISHEARD_FRAMES = 150
LEAST_FRAMES_PER_STATE = 2


class Passage(NamedTuple):
    first: int
    last: int
    words: Array  # Places in the transcript.


def runs(flags: Array) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _own_speech(heard: Array, first: int, last: int) -> tuple[int, int]:
    """A moment of speech at either end, beyond a pause, was clipped from the word beside it."""
    bursts = np.split(heard, np.flatnonzero(np.diff(heard) > PAUSE_FRAMES) + 1)
    own = [burst for burst in bursts if burst[-1] >= first + CLIPPED_FRAMES and burst[0] < last - CLIPPED_FRAMES]
    return int(own[0][0]), int(own[-1][-1]) + 1


def untranscribed(place: Place, speaking: Array) -> list[tuple[int, int]]:
    gaps = runs(place.cells == ANYTHING)
    found = ((first + np.flatnonzero(speaking[first:last]), first, last) for first, last in gaps)
    return [_own_speech(heard, first, last) for heard, first, last in found if len(heard) >= LEAST_SPEECH_FRAMES]


def misheard(place: Place, left_out: list[tuple[int, int]], states: Sequence[int]) -> range:
    """The skipped words, if all that is amiss is a moment of other speech in their place. `states` is per word."""
    skipped = runs(~np.isin(np.arange(len(states)), place.words[place.cells >= GAP_CELLS]))
    if len(skipped) != 1 or len(left_out) != 1:
        return range(0)
    word, following = skipped[0]
    first, last = left_out[0]
    fits = LEAST_FRAMES_PER_STATE * sum(states[word:following]) <= last - first <= MOST_MISHEARD_FRAMES
    return range(word, following) if fits and word <= place.words[first] <= following else range(0)


def _cuts(place: Place, first: int, last: int) -> list[int]:
    """In the middle of the longest pauses, or failing those between two words."""
    cuts = [first]
    while last - cuts[-1] > (LONGEST_FRAMES + SHORTEST_FRAMES if len(cuts) > 1 else WINDOW_FRAMES + MARGIN_FRAMES):
        start = cuts[-1] + SHORTEST_FRAMES
        words, cells = (values[start : cuts[-1] + LONGEST_FRAMES] for values in place)
        gaps = runs(cells < GAP_CELLS) or [(edge + 1, edge + 1) for edge in np.flatnonzero(np.diff(words)).tolist()]
        if not gaps:
            break
        _, middle = max((end - begin, (begin + end) // 2) for begin, end in gaps)
        cuts.append(start + middle)
    return [*cuts, last]


def passages(place: Place, left_out: list[tuple[int, int]]) -> list[Passage]:
    edges = [0, *(edge for stretch in left_out for edge in stretch), len(place.words)]
    found = []
    for cuts in (_cuts(place, first, last) for first, last in zip(edges[::2], edges[1::2], strict=True)):
        for first, last in zip(cuts, cuts[1:], strict=False):
            if len(words := np.unique(place.words[first:last][place.cells[first:last] >= GAP_CELLS])):
                found.append(Passage(first, last, words))
    return found
