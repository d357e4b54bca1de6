"""A transcript as a chain of cells, with the chance of each move between them.

Each word has a *slot*: a cell for a pause, a cell for a *filler*, and a cell for each state of each pronunciation. A
filler is any sound that the transcript leaves out, such as "um", a false start, a laugh or another person's "mm". The
last slot has no word. The chain's first and last cells take no frames: paths start and end there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers

PAUSE, FILLER, GAP_CELLS = range(3)  # A cell's place in its slot. The word's own cells follow.
# At the end of a word.
PAUSE_CHANCE = 0.15
FILLER_CHANCE = 0.01
OUTER_PAUSE_CHANCE = 0.7  # Before the first word and after the last.
FILLER_CHANCE_AFTER_PAUSE = 0.05
PAUSE_CHANCE_AFTER_FILLER = 0.5


class Links(NamedTuple):
    """The moves into and out of words and gaps, in the order of their sources."""

    sources: Array
    targets: Array
    chances: Array  # Given that the source is left.


class WordChain(NamedTuple):
    columns: Array  # For each cell: its column in a table of likelihoods.
    follows: Array  # For each cell: whether it is the next state of the cell before it.
    links: Links
    slots: Array  # Each slot's first cell.

    def slot_of(self, cells: Array) -> Array:
        return np.maximum(np.searchsorted(self.slots, cells, "right") - 1, 0)


def _links_through_gap(
    slot: int, ends: Sequence[int], firsts: Sequence[int], pause_chance: float
) -> list[tuple[int, int, float]]:
    """From the last cells of one word to the first cells of the next."""
    pause = slot + PAUSE
    filler = slot + FILLER
    links = [(pause, filler, FILLER_CHANCE_AFTER_PAUSE), (filler, pause, PAUSE_CHANCE_AFTER_FILLER)]
    onward = {pause: 1 - FILLER_CHANCE_AFTER_PAUSE, filler: 1 - PAUSE_CHANCE_AFTER_FILLER}
    for end in ends:
        links += [(end, pause, pause_chance), (end, filler, FILLER_CHANCE)]
        onward[end] = 1 - pause_chance - FILLER_CHANCE
    links += [(source, first, chance / len(firsts)) for source, chance in onward.items() for first in firsts]
    return links


def word_chain(words: Sequence[Sequence[Array]], pause: int, filler: int) -> WordChain:
    """`words` has the table's columns for each pronunciation of each word. `pause` and `filler` are columns too."""
    columns = [pause]
    follows = [False]
    slots = []
    links = []
    ends = [0]
    for pronunciations in [*words, [np.array([pause])]]:  # The chain's last cell stands where a word would.
        slots.append(len(columns))
        columns += [pause, filler]
        follows += [False, False]
        firsts = []
        lasts = []
        for states in pronunciations:
            firsts.append(len(columns))
            columns += states.tolist()
            follows += [False] + [True] * (len(states) - 1)
            lasts.append(len(columns) - 1)
        is_outer = len(slots) in (1, len(words) + 1)
        links += _links_through_gap(slots[-1], ends, firsts, OUTER_PAUSE_CHANCE if is_outer else PAUSE_CHANCE)
        ends = lasts
    sources, targets, chances = np.array(sorted(links)).T
    return WordChain(
        columns=integers(columns),
        follows=np.array(follows),
        links=Links(integers(sources), integers(targets), np.ascontiguousarray(chances)),
        slots=integers(slots),
    )


def straight_chain(columns: Array) -> WordChain:
    """A cell for each column, and no gaps."""
    no_links = Links(integers([]), integers([]), np.zeros(0))
    return WordChain(integers(np.pad(columns, 1)), np.arange(len(columns) + 2) > 0, no_links, slots=integers([1]))
