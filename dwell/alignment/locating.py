"""Find where a transcript's words lie in a recording, when some are not spoken and some speech is not transcribed.

The transcript is a row of *cells*. Before each word come a cell for any speech and a cell for a pause; from either,
a path may skip to the same cell before a later word. A long recording is first swept whole in coarse steps. Windows
are then swept frame by frame, over the words near that coarse path.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.misfits import STEP, MisfitScorer
from dwell.arrays import Array, divide_up, floats, integers, offsets
from dwell.compiled import helper, kernel
from dwell.lang.units import label_of

ANYTHING, PAUSE, GAP_CELLS = range(3)  # A cell's place in its slot. The word's own cells follow.
PADDING = 3  # Cells before the first, so that every cell has three before it.
FAR = np.float32(1e9)
# In nats. A lone wrong word costs less than the first two together, so it stays in place.
OPENING_COST, SKIP_COST, SKIPPED_WORD_COST = 12.0, 12.0, 0.1
COARSE_FRAMES, DROPPED_UNIT_COST, COARSE_SKIP_ROWS = 4, 1.5, 4
WINDOW_FRAMES, TRUSTED_FRAMES, NEAR_WORDS = 4000, 3000, 50
GUIDE_ROWS = 50  # Between the points of the coarse path that are kept, if memory allows.
MOST_ORIGINS = 1 << 25


class Place(NamedTuple):
    """For each frame: the word, or for a gap the word that follows, and the cell in that word's slot."""

    words: Array
    cells: Array


class _Cells(NamedTuple):
    columns: Array
    costs: Array  # 3 x cells: of coming from one, two and three cells back
    slots: Array  # Each slot's first cell. The last slot has no word.


@helper
def _skip(slots: Array, costs: Array, origins: Array) -> None:
    for cell in range(GAP_CELLS):
        best, origin = FAR, 0
        for slot in range(len(slots)):
            index = np.uint64(slots[slot] + cell)
            best += np.float32(SKIPPED_WORD_COST / STEP)
            if best < costs[index]:
                costs[index], origins[index] = best, origin
            elif costs[index] + np.float32(SKIP_COST / STEP) < best:
                best, origin = costs[index] + np.float32(SKIP_COST / STEP), origins[index]


@helper
def _step(cells: _Cells, row: Array, old: Array, new: Array, old_origins: Array, new_origins: Array) -> None:
    one, two, three = cells.costs[0], cells.costs[1], cells.costs[2]
    for index in range(len(old) - PADDING):
        cell = index + PADDING
        stay, a, b, c = old[cell], old[index + 2] + one[cell], old[index + 1] + two[cell], old[index] + three[cell]
        from_here, from_a = old_origins[cell], old_origins[index + 2]
        from_b, from_c = old_origins[index + 1], old_origins[index]
        near, far = (from_a if a < stay else from_here), (from_c if c < b else from_b)
        new_origins[cell] = far if min(b, c) < min(a, stay) else near
        new[cell] = min(min(a, stay), min(b, c))
    for index in range(len(old) - PADDING):
        new[index + PADDING] += row[np.uint32(cells.columns[index + PADDING])]


@kernel
def _sweep(table: Array, cells: _Cells, every: int, skip_every: int, costs: Array, origins: Array, kept: Array) -> None:
    """Viterbi. After `every` rows, `kept` gets for each cell the cell that its path was in that many rows before."""
    for t in range(len(table)):
        old, new = t & 1, ~t & 1
        for cell in range(costs.shape[1] if t % every == 0 else 0):
            origins[old, cell] = cell
        _step(cells, table[t], costs[old], costs[new], origins[old], origins[new])
        for cell in range(PADDING):
            costs[old, cell] = FAR
        if t % skip_every == 0 or t == len(table) - 1:
            _skip(cells.slots, costs[new], origins[new])
        for cell in range(costs.shape[1] if (t + 1) % every == 0 or t == len(table) - 1 else 0):
            kept[t // every, cell] = origins[new, cell]


def _lay_out(words: Sequence[Array], pause: int, anything: int, coarse: bool) -> _Cells:
    gap = integers([anything, pause])
    slots = PADDING + offsets([GAP_CELLS + len(word) for word in words])
    columns = np.concatenate([np.zeros(PADDING, np.int32), *(part for word in words for part in (gap, word)), gap])
    costs = np.full((3, len(columns)), FAR)
    costs[0] = 0
    if coarse:  # A quick unit may fall between two rows.
        costs[1] = DROPPED_UNIT_COST / STEP
    costs[0, slots + ANYTHING], costs[1, slots + ANYTHING] = OPENING_COST / STEP, FAR
    costs[1, slots + PAUSE] = costs[1:, slots[:-1] + GAP_CELLS] = 0
    return _Cells(integers(columns), costs, integers(slots))


def _best_path(table: Array, cells: _Cells, start: int, ends: bool, every: int = 1, skip_every: int = 1) -> Place:
    """After each `every` rows. `start` is the cell before the first row; if it `ends`, all the words are behind it."""
    costs, kept = (
        np.full((2, len(cells.columns)), FAR),
        np.empty((divide_up(len(table), every), len(cells.columns)), np.int32),
    )
    costs[0, start] = 0
    # Against any speech, so that sums stay small enough for single precision.
    _sweep(floats(table) - table[:, -1:], cells, every, skip_every, costs, np.zeros(costs.shape, np.int32), kept)
    first = cells.slots[-1] - 1 if ends else PADDING
    path = [first + int(costs[len(table) & 1, first:].argmin())]
    for origins in kept[:0:-1]:
        path.append(origins[path[-1]])
    slots = np.maximum(np.searchsorted(cells.slots, path[::-1], "right") - 1, 0)
    return Place(slots, np.maximum(path[::-1] - cells.slots[slots], 0))


def _coarse_path(table: Array, spellings: Sequence[Array], scorer: MisfitScorer) -> tuple[Array, int]:
    """The word at even steps through the recording, and the frames in a step."""
    units, numbers = np.unique(scorer.columns, axis=0, return_inverse=True)
    rows = np.zeros((divide_up(len(table), COARSE_FRAMES), len(units) + 2), np.float32)
    for phase in range(COARSE_FRAMES):
        part = table[phase::COARSE_FRAMES]
        rows[: len(part), :-2] += np.minimum.reduce([part[:, column] for column in units.T])
        rows[: len(part), -2:] += part[:, -2:]
    cells = _lay_out([numbers.ravel()[labels] for labels in spellings], len(units), len(units) + 1, coarse=True)
    every = max(GUIDE_ROWS, divide_up(len(rows) * len(cells.columns), MOST_ORIGINS))
    return _best_path(rows, cells, PADDING - 1, True, every, COARSE_SKIP_ROWS).words, every * COARSE_FRAMES


def locate(table: Array, spellings: Sequence[Sequence[int]], scorer: MisfitScorer) -> Place:
    """`spellings` has the symbols of one pronunciation of each word."""
    labels = [label_of(np.array(symbols)) for symbols in spellings]
    words, gaps = [own[own >= 0] for own in (scorer.columns[word] for word in labels)], (scorer.pause, scorer.anything)
    if len(table) <= WINDOW_FRAMES and len(table) * sum(len(word) + GAP_CELLS for word in words) <= MOST_ORIGINS:
        return _best_path(table, _lay_out(words, *gaps, coarse=False), PADDING - 1, True)
    guide, step = _coarse_path(table, labels, scorer)
    parts, frame, word, cell = [], 0, 0, -1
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
        frame, word, cell = frame + len(parts[-1].words), int(parts[-1].words[-1]), int(parts[-1].cells[-1])
    return Place(*map(np.concatenate, zip(*parts, strict=True)))
