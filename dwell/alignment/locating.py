"""Find where a transcript's words lie in a recording, when some are not spoken and some speech is not transcribed.

The transcript is a row of *cells*. Before each word come a cell for any speech and a cell for a pause; from either,
a path may skip to the same cell before a later word. A word's *ways*, its pronunciations, lie one after another, and
links lead around all but one. A long recording is first swept whole in coarse steps. Windows are then swept frame by
frame, over the words near that coarse path.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.misfits import STEP, MisfitScorer
from dwell.arrays import Array, divide_up, floats, integers, offsets
from dwell.compiled import helper, kernel
from dwell.lang.units import PAUSE_SYMBOL, label_of

ANYTHING, PAUSE, GAP_CELLS = range(3)  # A cell's place in its slot. The word's own cells follow.
PADDING = 3  # Cells before the first, so that every cell has three before it.
FAR = np.float32(1e9)
# In nats. A lone wrong word costs less than the first two together, so it stays in place.
OPENING_COST = 12.0
SKIP_COST = 12.0
SKIPPED_WORD_COST = 0.1
COARSE_FRAMES = 4
DROPPED_UNIT_COST = 1.5
COARSE_SKIP_ROWS = 4
WINDOW_FRAMES = 4000
TRUSTED_FRAMES = 3000
NEAR_WORDS = 50
GUIDE_ROWS = 50  # Between the points of the coarse path that are kept, if memory allows.
MOST_ORIGINS = 1 << 25

Symbols = Sequence[int]  # One way to say a word. A pause among them may be left out.


class Place(NamedTuple):
    """For each frame: the word, or for a gap the word that follows, and the cell in that word's slot."""

    words: Array
    cells: Array


class _Links(NamedTuple):
    """Moves between cells that are not neighbours."""

    sources: Array
    targets: Array
    costs: Array


class _Cells(NamedTuple):
    columns: Array
    costs: Array  # 3 x cells: of coming from one, two and three cells back
    slots: Array  # Each slot's first cell. The last slot has no word.
    links: _Links
    finals: Array  # The cells that have all the words behind them.


@helper
def _skip(slots: Array, costs: Array, origins: Array) -> None:
    for cell in range(GAP_CELLS):
        best = FAR
        origin = 0
        for slot in range(len(slots)):
            index = np.uint64(slots[slot] + cell)
            best += np.float32(SKIPPED_WORD_COST / STEP)
            if best < costs[index]:
                costs[index] = best
                origins[index] = origin
            elif costs[index] + np.float32(SKIP_COST / STEP) < best:
                best = costs[index] + np.float32(SKIP_COST / STEP)
                origin = origins[index]


@helper
def _step(cells: _Cells, row: Array, old: Array, new: Array, old_origins: Array, new_origins: Array) -> None:
    one = cells.costs[0]
    two = cells.costs[1]
    three = cells.costs[2]
    for index in range(len(old) - PADDING):
        cell = index + PADDING
        stay = old[cell]
        a = old[index + 2] + one[cell]
        b = old[index + 1] + two[cell]
        c = old[index] + three[cell]
        from_here = old_origins[cell]
        from_a = old_origins[index + 2]
        from_b = old_origins[index + 1]
        from_c = old_origins[index]
        near = from_a if a < stay else from_here
        far = from_c if c < b else from_b
        new_origins[cell] = far if min(b, c) < min(a, stay) else near
        new[cell] = min(min(a, stay), min(b, c))
    for link in range(len(cells.links.costs)):
        source = cells.links.sources[link]
        target = cells.links.targets[link]
        cost = old[source] + cells.links.costs[link]
        if cost < new[target]:
            new[target] = cost
            new_origins[target] = old_origins[source]
    for index in range(len(old) - PADDING):
        new[index + PADDING] += row[np.uint32(cells.columns[index + PADDING])]


@kernel
def _sweep(table: Array, cells: _Cells, every: int, skip_every: int, costs: Array, origins: Array, kept: Array) -> None:
    """Viterbi. After `every` rows, `kept` gets for each cell the cell that its path was in that many rows before."""
    for t in range(len(table)):
        old = t & 1
        new = ~t & 1
        for cell in range(costs.shape[1] if t % every == 0 else 0):
            origins[old, cell] = cell
        _step(cells, table[t], costs[old], costs[new], origins[old], origins[new])
        for cell in range(PADDING):
            costs[old, cell] = FAR
        if t % skip_every == 0 or t == len(table) - 1:
            _skip(cells.slots, costs[new], origins[new])
        for cell in range(costs.shape[1] if (t + 1) % every == 0 or t == len(table) - 1 else 0):
            kept[t // every, cell] = origins[new, cell]


def _links_around_ways(words: Sequence[Sequence[Array]], slots: Array, costs: Array) -> tuple[_Links, list[int]]:
    """Also parts each way from the one before it in `costs`, and gives the last cells of the last word's ways."""
    links: list[tuple[int, int, float]] = []
    ends = [PADDING - 1]
    for slot, ways in zip(slots.tolist(), [*words, []], strict=True):
        *inner_ends, _ = ends  # The last way ends beside the next slot, and needs no link to it.
        links += ((end, slot + ANYTHING, OPENING_COST / STEP) for end in inner_ends)
        links += ((end, slot + PAUSE, 0.0) for end in inner_ends)
        if not ways:
            break
        edges = list(itertools.accumulate(map(len, ways), initial=slot + GAP_CELLS))
        links += ((end, edges[0], 0.0) for end in inner_ends)
        for first in edges[1:-1]:
            costs[:, first] = costs[1, first + 1] = FAR
            links += ((source, first, 0.0) for source in (*ends, slot + ANYTHING, slot + PAUSE))
        ends = [edge - 1 for edge in edges[1:]]
    table = np.array(links).reshape(-1, 3)
    return _Links(integers(table[:, 0]), integers(table[:, 1]), floats(table[:, 2])), ends


def _cell_count(ways: Sequence[Array]) -> int:
    return GAP_CELLS + sum(map(len, ways))


def _lay_out(words: Sequence[Sequence[Array]], pause: int, anything: int, coarse: bool) -> _Cells:
    """`words` has the table's columns for each way of each word."""
    gap = integers([anything, pause])
    slots = PADDING + offsets(list(map(_cell_count, words)))
    columns = np.concatenate([np.zeros(PADDING, np.int32), *(part for ways in words for part in (gap, *ways)), gap])
    costs = np.full((3, len(columns)), FAR)
    costs[0] = 0
    if coarse:  # A quick unit may fall between two rows.
        costs[1] = DROPPED_UNIT_COST / STEP
    costs[0, slots + ANYTHING] = OPENING_COST / STEP
    costs[1, slots + ANYTHING] = FAR
    costs[1, slots + PAUSE] = costs[1:, slots[:-1] + GAP_CELLS] = 0
    costs[1, 1:][columns[:-1] == pause] = 0  # Any pause may be passed over.
    links, ends = _links_around_ways(words, slots, costs)
    finals = np.array([*ends, slots[-1] + ANYTHING, slots[-1] + PAUSE])
    return _Cells(integers(columns), costs, integers(slots), links, finals)


def _best_path(table: Array, cells: _Cells, start: int, ends: bool, every: int = 1, skip_every: int = 1) -> Place:
    """After each `every` rows. `start` is the cell before the first row; if it `ends`, all the words are behind it."""
    costs = np.full((2, len(cells.columns)), FAR)
    kept = np.empty((divide_up(len(table), every), len(cells.columns)), np.int32)
    costs[0, start] = 0
    # Against any speech, so that sums stay small enough for single precision.
    _sweep(floats(table) - table[:, -1:], cells, every, skip_every, costs, np.zeros(costs.shape, np.int32), kept)
    finals = cells.finals if ends else np.arange(PADDING, len(cells.columns))
    path = [int(finals[costs[len(table) & 1, finals].argmin()])]
    for origins in kept[:0:-1]:
        path.append(origins[path[-1]])
    slots = np.maximum(np.searchsorted(cells.slots, path[::-1], "right") - 1, 0)
    return Place(slots, np.maximum(path[::-1] - cells.slots[slots], 0))


def _coarse_path(table: Array, spellings: Sequence[Sequence[Symbols]], scorer: MisfitScorer) -> tuple[Array, int]:
    """The word at even steps through the recording, and the frames in a step."""
    units, numbers = np.unique(scorer.columns, axis=0, return_inverse=True)
    rows = np.zeros((divide_up(len(table), COARSE_FRAMES), len(units) + 2), np.float32)
    for phase in range(COARSE_FRAMES):
        part = table[phase::COARSE_FRAMES]
        rows[: len(part), :-2] += np.minimum.reduce([part[:, column] for column in units.T])
        rows[: len(part), -2:] += part[:, -2:]

    def coarse_ways(ways: Sequence[Symbols]) -> list[Array]:
        spoken = ([label_of(symbol) for symbol in way if symbol != PAUSE_SYMBOL] for way in ways)
        return list(map(np.array, dict.fromkeys(tuple(numbers.ravel()[labels].tolist()) for labels in spoken)))

    cells = _lay_out(list(map(coarse_ways, spellings)), len(units), len(units) + 1, coarse=True)
    every = max(GUIDE_ROWS, divide_up(len(rows) * len(cells.columns), MOST_ORIGINS))
    return _best_path(rows, cells, PADDING - 1, True, every, COARSE_SKIP_ROWS).words, every * COARSE_FRAMES


def way_columns(way: Symbols, scorer: MisfitScorer) -> Array:
    """The table's column for each of its cells. A pause has one cell."""
    columns = scorer.columns[label_of(np.array(way))]
    columns[np.array(way) == PAUSE_SYMBOL, 1:] = -1
    return np.asarray(columns[columns >= 0])


def way_taken(place: Place, word: int, ways: Sequence[Symbols], scorer: MisfitScorer) -> int | None:
    """Which of its ways the path takes through a word. None if it skips the word."""
    cells = place.cells[(place.words == word) & (place.cells >= GAP_CELLS)]
    ends = GAP_CELLS + np.cumsum([len(way_columns(way, scorer)) for way in ways])
    return int(np.searchsorted(ends, cells[-1], "right")) if len(cells) else None


def locate(table: Array, spellings: Sequence[Sequence[Symbols]], scorer: MisfitScorer) -> Place:
    """`spellings` has every way to say each word."""
    words = [[way_columns(way, scorer) for way in ways] for ways in spellings]
    gaps = (scorer.pause, scorer.anything)
    if len(table) <= WINDOW_FRAMES and len(table) * sum(map(_cell_count, words)) <= MOST_ORIGINS:
        return _best_path(table, _lay_out(words, *gaps, coarse=False), PADDING - 1, True)
    guide, step = _coarse_path(table, spellings, scorer)
    parts = []
    frame = 0
    word = 0
    cell = -1
    while frame < len(table):
        last = frame + WINDOW_FRAMES >= len(table)
        points = [word, *guide[max(frame // step - 1, 0) : divide_up(frame + WINDOW_FRAMES, step)]]
        reach = max(NEAR_WORDS, step // 20)
        near = np.unique(np.add.outer(points, np.arange(-reach, reach + 1)))
        # A window cannot see that a refrain belongs further on. The coarse path can.
        near = near[(near >= word) & (near < (len(words) if last else max(points)))]
        cells = _lay_out([words[number] for number in near], *gaps, coarse=False)
        found = _best_path(table[frame : frame + WINDOW_FRAMES], cells, PADDING + cell, last)
        numbers = np.append(near, near[-1] + 1 if len(near) else word)[found.words]
        parts.append(
            Place(numbers, found.cells) if last else Place(numbers[:TRUSTED_FRAMES], found.cells[:TRUSTED_FRAMES])
        )
        frame = frame + len(parts[-1].words)
        word = int(parts[-1].words[-1])
        cell = int(parts[-1].cells[-1])
    return Place(*map(np.concatenate, zip(*parts, strict=True)))
