"""From where a transcript was located to the passages that can be aligned, and what is left over."""

from typing import NamedTuple

import numpy as np

from dwell.alignment.aligner import MARGIN_FRAMES, WINDOW_FRAMES
from dwell.alignment.locating import ANYTHING, GAP_CELLS, Place
from dwell.arrays import Array

LEAST_SPEECH_FRAMES = 40  # Less is a breath, a knock, or one syllable that a weak model fits badly.
LONGEST_FRAMES, SHORTEST_FRAMES = 1500, 300  # Of the passages that a long one is cut into.


class Passage(NamedTuple):
    first: int
    last: int
    words: Array  # Places in the transcript.


def runs(flags: Array) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def untranscribed(place: Place, speaking: Array) -> list[tuple[int, int]]:
    found = ((first, np.flatnonzero(speaking[first:last])) for first, last in runs(place.cells == ANYTHING))
    return [(first + int(own[0]), first + int(own[-1]) + 1) for first, own in found if len(own) >= LEAST_SPEECH_FRAMES]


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
    edges, found = [0, *(edge for stretch in left_out for edge in stretch), len(place.words)], []
    for cuts in (_cuts(place, first, last) for first, last in zip(edges[::2], edges[1::2], strict=True)):
        for first, last in zip(cuts, cuts[1:], strict=False):
            if len(words := np.unique(place.words[first:last][place.cells[first:last] >= GAP_CELLS])):
                found.append(Passage(first, last, words))
    return found
