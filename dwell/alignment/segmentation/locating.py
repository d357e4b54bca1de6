"""Find where a transcript's words lie in a recording, when some are not spoken and some speech is not transcribed.

The transcript is a row of *cells*, in one *slot* for each word. Before each word come a cell for any speech and a cell
for a pause; from either, a path may skip to the same cell before a later word. A word's pronunciations lie one after
another, and links lead around all but one.

A long recording is first swept whole in coarse steps. Windows are then swept frame by frame, over the words near that
coarse path.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.segmentation.frame_costs import NATS_IN_A_STEP, FrameCostScorer
from dwell.arrays import Array, divide_up, floats, integers, offsets
from dwell.compiled import helper, kernel
from dwell.lang.lexicon.units import PAUSE_SYMBOL, label_of

ANYTHING, PAUSE, GAP_CELLS = range(3)  # A cell's place in its slot. The word's own cells follow.
PADDING = 3  # Cells before the first, so that every cell has three before it.
FAR = np.float32(1e9)
# In nats. A lone wrong word costs less than the first two together, so it stays in place.
OPENING_COST = 12.0
SKIP_COST = 12.0
SKIPPED_WORD_COST = 0.1
COARSE_SECONDS = 0.04  # In a row of the coarse sweep.
DROPPED_UNIT_COST = 1.5
COARSE_SKIP_ROWS = 4
# A window is bounded by memory, so it counts frames and not seconds.
WINDOW_FRAMES = 4000
TRUSTED_FRAMES = 3000
NEAR_WORDS = 50
QUICK_WORD_SECONDS = 0.2
GUIDE_ROWS = 50  # Between the points of the coarse path that are kept, if memory allows.
MOST_ORIGINS = 1 << 25

Symbols = Sequence[int]  # A pronunciation. A pause among them may be left out.


class CellPath(NamedTuple):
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
            best += np.float32(SKIPPED_WORD_COST / NATS_IN_A_STEP)
            if best < costs[index]:
                costs[index] = best
                origins[index] = origin
            elif costs[index] + np.float32(SKIP_COST / NATS_IN_A_STEP) < best:
                best = costs[index] + np.float32(SKIP_COST / NATS_IN_A_STEP)
                origin = origins[index]


@helper
def _step(cells: _Cells, row: Array, old: Array, new: Array, old_origins: Array, new_origins: Array) -> None:
    """Every load comes before any choice, so that the first loop is vectorised."""
    one_step_costs = cells.costs[0]
    two_step_costs = cells.costs[1]
    three_step_costs = cells.costs[2]
    for index in range(len(old) - PADDING):
        cell = index + PADDING
        staying = old[cell]
        by_one = old[index + 2] + one_step_costs[cell]
        by_two = old[index + 1] + two_step_costs[cell]
        by_three = old[index] + three_step_costs[cell]
        origin_staying = old_origins[cell]
        origin_by_one = old_origins[index + 2]
        origin_by_two = old_origins[index + 1]
        origin_by_three = old_origins[index]
        near_origin = origin_by_one if by_one < staying else origin_staying
        far_origin = origin_by_three if by_three < by_two else origin_by_two
        near = min(by_one, staying)
        far = min(by_two, by_three)
        new_origins[cell] = far_origin if far < near else near_origin
        new[cell] = min(near, far)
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


def _links_around_pronunciations(
    words: Sequence[Sequence[Array]], slots: Array, costs: Array
) -> tuple[_Links, list[int]]:
    """Also parts each pronunciation from the one before it in `costs`. Also gives the last word's last cells."""
    links: list[tuple[int, int, float]] = []
    ends = [PADDING - 1]
    for slot, pronunciations in zip(slots.tolist(), [*words, []], strict=True):
        *inner_ends, _ = ends  # The last one ends beside the next slot, and needs no link to it.
        links += ((end, slot + ANYTHING, OPENING_COST / NATS_IN_A_STEP) for end in inner_ends)
        links += ((end, slot + PAUSE, 0.0) for end in inner_ends)
        if not pronunciations:
            break
        edges = list(itertools.accumulate(map(len, pronunciations), initial=slot + GAP_CELLS))
        links += ((end, edges[0], 0.0) for end in inner_ends)
        for first in edges[1:-1]:
            costs[:, first] = FAR
            costs[1, first + 1] = FAR
            links += ((source, first, 0.0) for source in (*ends, slot + ANYTHING, slot + PAUSE))
        ends = [edge - 1 for edge in edges[1:]]
    table = np.array(links).reshape(-1, 3)
    return _Links(integers(table[:, 0]), integers(table[:, 1]), floats(table[:, 2])), ends


def _cell_count(pronunciations: Sequence[Array]) -> int:
    return GAP_CELLS + sum(map(len, pronunciations))


def _lay_out(words: Sequence[Sequence[Array]], pause: int, anything: int, is_coarse: bool = False) -> _Cells:
    """`words` has the table's columns for each pronunciation of each word."""
    gap = integers([anything, pause])
    slots = PADDING + offsets(list(map(_cell_count, words)))
    columns = np.concatenate(
        [np.zeros(PADDING, np.int32), *(part for pronunciations in words for part in (gap, *pronunciations)), gap]
    )
    costs = np.full((3, len(columns)), FAR)
    costs[0] = 0
    if is_coarse:  # A quick unit may fall between two rows.
        costs[1] = DROPPED_UNIT_COST / NATS_IN_A_STEP
    costs[0, slots + ANYTHING] = OPENING_COST / NATS_IN_A_STEP
    costs[1, slots + ANYTHING] = FAR
    costs[1, slots + PAUSE] = 0
    costs[1:, slots[:-1] + GAP_CELLS] = 0
    costs[1, 1:][columns[:-1] == pause] = 0  # Any pause may be passed over.
    links, ends = _links_around_pronunciations(words, slots, costs)
    finals = np.array([*ends, slots[-1] + ANYTHING, slots[-1] + PAUSE])
    return _Cells(columns=integers(columns), costs=costs, slots=integers(slots), links=links, finals=finals)


class _Strides(NamedTuple):
    """In rows of the table."""

    of_path: int = 1  # The path is given after each so many.
    of_skips: int = 1  # Words may be skipped after each so many.


_EVERY_ROW = _Strides()


def _best_path(table: Array, cells: _Cells, start: int, must_end: bool, strides: _Strides = _EVERY_ROW) -> CellPath:
    """`start` is the cell before the first row. If the path `must_end`, all the words are behind it after the last."""
    costs = np.full((2, len(cells.columns)), FAR)
    costs[0, start] = 0
    kept_origins = np.empty((divide_up(len(table), strides.of_path), len(cells.columns)), np.int32)
    against_any_speech = floats(table) - table[:, -1:]  # So that sums stay small enough for single precision.
    origins = np.zeros(costs.shape, np.int32)
    _sweep(against_any_speech, cells, strides.of_path, strides.of_skips, costs, origins, kept_origins)
    finals = cells.finals if must_end else np.arange(PADDING, len(cells.columns))
    path = [int(finals[costs[len(table) & 1, finals].argmin()])]
    for origins in kept_origins[:0:-1]:
        path.append(origins[path[-1]])
    path.reverse()
    words = np.maximum(np.searchsorted(cells.slots, path, "right") - 1, 0)
    return CellPath(words, cells=np.maximum(path - cells.slots[words], 0))


def _coarse_path(
    table: Array, pronunciations: Sequence[Sequence[Symbols]], scorer: FrameCostScorer
) -> tuple[Array, int]:
    """The word at even steps through the recording, and the frames in a step. A unit has one cell here."""
    row_frames = scorer.model.clock.frames_in(COARSE_SECONDS)
    units, unit_of_label = np.unique(scorer.columns, axis=0, return_inverse=True)
    rows = np.zeros((divide_up(len(table), row_frames), len(units) + 2), np.float32)
    for phase in range(row_frames):
        frames = table[phase::row_frames]
        rows[: len(frames), :-2] += np.minimum.reduce([frames[:, column] for column in units.T])
        rows[: len(frames), -2:] += frames[:, -2:]

    def as_units(choices: Sequence[Symbols]) -> list[Array]:
        labels = ([label_of(symbol) for symbol in symbols if symbol != PAUSE_SYMBOL] for symbols in choices)
        distinct = dict.fromkeys(tuple(unit_of_label.ravel()[choice].tolist()) for choice in labels)
        return [np.array(choice) for choice in distinct]

    cells = _lay_out(list(map(as_units, pronunciations)), pause=len(units), anything=len(units) + 1, is_coarse=True)
    stride = max(GUIDE_ROWS, divide_up(len(rows) * len(cells.columns), MOST_ORIGINS))
    path = _best_path(rows, cells, PADDING - 1, must_end=True, strides=_Strides(stride, of_skips=COARSE_SKIP_ROWS))
    return path.words, stride * row_frames


def pronunciation_taken(path: CellPath, word: int, choices: Sequence[Symbols], scorer: FrameCostScorer) -> int | None:
    """Which of the `choices` the path takes through a word. None if it skips the word."""
    cells = path.cells[(path.words == word) & (path.cells >= GAP_CELLS)]
    ends = GAP_CELLS + np.cumsum([len(scorer.columns_of(symbols)) for symbols in choices])
    return int(np.searchsorted(ends, cells[-1], "right")) if len(cells) else None


def locate(table: Array, pronunciations: Sequence[Sequence[Symbols]], scorer: FrameCostScorer) -> CellPath:
    """`pronunciations` has every one of each word, and `table` the recording's frame costs."""
    words = [[scorer.columns_of(symbols) for symbols in choices] for choices in pronunciations]
    if len(table) <= WINDOW_FRAMES and len(table) * sum(map(_cell_count, words)) <= MOST_ORIGINS:
        return _best_path(table, _lay_out(words, scorer.pause, scorer.anything), PADDING - 1, must_end=True)

    guide, guide_frames = _coarse_path(table, pronunciations, scorer)
    reach = max(NEAR_WORDS, guide_frames // scorer.model.clock.frames_in(QUICK_WORD_SECONDS))
    path_words = []
    path_cells = []
    # Where the path has got to.
    frame = 0
    word = 0
    cell = -1
    while frame < len(table):
        is_last = frame + WINDOW_FRAMES >= len(table)
        guided = [word, *guide[max(frame // guide_frames - 1, 0) : divide_up(frame + WINDOW_FRAMES, guide_frames)]]
        near = np.unique(np.add.outer(guided, np.arange(-reach, reach + 1)))
        # A window cannot see that a refrain belongs further on. The coarse path can.
        near = near[(near >= word) & (near < (len(words) if is_last else max(guided)))]
        cells = _lay_out([words[number] for number in near], scorer.pause, scorer.anything)
        found = _best_path(table[frame : frame + WINDOW_FRAMES], cells, PADDING + cell, must_end=is_last)
        word_of_slot = np.append(near, near[-1] + 1 if len(near) else word)
        trusted = slice(None if is_last else TRUSTED_FRAMES)
        path_words.append(word_of_slot[found.words[trusted]])
        path_cells.append(found.cells[trusted])
        frame += len(path_words[-1])
        word = int(path_words[-1][-1])
        cell = int(path_cells[-1][-1])
    return CellPath(np.concatenate(path_words), np.concatenate(path_cells))
