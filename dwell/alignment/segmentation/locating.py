"""Find where a transcript's words lie in a recording, when some are not spoken and some speech is not transcribed.

It is Viterbi over the words' slots, with one more move: from a slot's filler or pause, a path may skip to the same
state of any later slot. So no beam would be safe, and every state is swept in every frame.

A long recording is first swept whole in coarse steps. Windows are then swept frame by frame, over the words near that
coarse path.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.segmentation.frame_costs import NATS_IN_A_STEP, FrameCostScorer
from dwell.arrays import Array, divide_up, floats, integers
from dwell.compiled import helper, kernel
from dwell.graph.state_graph import Moves, StateGraph
from dwell.graph.word_slots import GAP_STATES, GapChances, Onward, SlotPath, slot_starts, word_slots
from dwell.lang.lexicon.units import PAUSE_SYMBOL, label_of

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

_FREELY = Onward(filler=0.0, pause=1.0, word=1.0)
_AFTER_WORD = _FREELY._replace(filler=math.exp(-OPENING_COST))
_GAPS = GapChances(_AFTER_WORD, _AFTER_WORD, after_filler=_FREELY, after_pause=_FREELY._replace(pause=0.0))

Symbols = Sequence[int]  # A pronunciation. A pause among them may be left out.


class _Cells(NamedTuple):
    """A graph laid out for the sweep. Its start is the last cell of the padding."""

    columns: Array
    costs: Array  # 3 x cells: of coming from one, two and three cells back
    links: Moves  # All other moves.
    slots: Array  # Each slot's first cell.


@helper
def _skip(slots: Array, costs: Array, origins: Array) -> None:
    for cell in range(GAP_STATES):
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


def _cell_count(pronunciations: Sequence[Array]) -> int:
    return GAP_STATES + sum(map(len, pronunciations))


def _lay_out(graph: StateGraph, is_coarse: bool) -> _Cells:
    shift = PADDING - 1
    sources, targets, nats = graph.moves
    distances = targets - sources
    is_near = (distances > 0) & (distances <= PADDING)
    costs = np.full((PADDING, shift + len(graph.columns)), FAR)
    costs[distances[is_near] - 1, shift + targets[is_near]] = nats[is_near] / NATS_IN_A_STEP
    if is_coarse:  # A quick unit may fall between two rows.
        cells = shift + np.flatnonzero(graph.places > GAP_STATES)
        over_one = costs[0, cells - 1] + costs[0, cells] + DROPPED_UNIT_COST / NATS_IN_A_STEP
        costs[1, cells] = np.minimum(costs[1, cells], over_one)
    links = Moves(shift + sources[~is_near], shift + targets[~is_near], floats(nats[~is_near] / NATS_IN_A_STEP))
    return _Cells(np.pad(graph.columns, (shift, 0)), costs, links, slots=integers(shift + slot_starts(graph)))


def _best_path(table: Array, graph: StateGraph, start: int = 0, coarse_stride: int = 0) -> SlotPath:
    """`start` is the state before the first row. A coarse path is given only after each stride of rows."""
    cells = _lay_out(graph, is_coarse=coarse_stride > 0)
    shift = PADDING - 1
    costs = np.full((2, len(cells.columns)), FAR)
    costs[0, shift + start] = 0
    stride = coarse_stride or 1
    kept_origins = np.empty((divide_up(len(table), stride), len(cells.columns)), np.int32)
    against_any_speech = floats(table) - table[:, -1:]  # So that sums stay small enough for single precision.
    origins = np.zeros(costs.shape, np.int32)
    _sweep(against_any_speech, cells, stride, COARSE_SKIP_ROWS if coarse_stride else 1, costs, origins, kept_origins)
    path = [shift + int((costs[len(table) & 1, shift:] + graph.finals).argmin())]
    for origins in kept_origins[:0:-1]:
        path.append(origins[path[-1]])
    return SlotPath.of(graph, np.maximum(np.array(path[::-1]) - shift, 1))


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

    graph = word_slots(list(map(as_units, pronunciations)), pause=len(units), filler=len(units) + 1, gaps=_GAPS)
    stride = max(GUIDE_ROWS, divide_up(len(rows) * len(graph.columns), MOST_ORIGINS))
    path = _best_path(rows, graph, coarse_stride=stride)
    return path.words, stride * row_frames


def pronunciation_taken(path: SlotPath, word: int, choices: Sequence[Symbols], scorer: FrameCostScorer) -> int | None:
    """Which of the `choices` the path takes through a word. None if it skips the word."""
    cells = path.places[(path.words == word) & path.is_word]
    ends = GAP_STATES + np.cumsum([len(scorer.columns_of(symbols)) for symbols in choices])
    return int(np.searchsorted(ends, cells[-1], "right")) if len(cells) else None


def locate(table: Array, pronunciations: Sequence[Sequence[Symbols]], scorer: FrameCostScorer) -> SlotPath:
    """`pronunciations` has every one of each word, and `table` the recording's frame costs."""
    words = [[scorer.columns_of(symbols) for symbols in choices] for choices in pronunciations]
    if len(table) <= WINDOW_FRAMES and len(table) * sum(map(_cell_count, words)) <= MOST_ORIGINS:
        return _best_path(table, word_slots(words, scorer.pause, scorer.anything, _GAPS, scorer.blank))

    guide, guide_frames = _coarse_path(table, pronunciations, scorer)
    reach = max(NEAR_WORDS, guide_frames // scorer.model.clock.frames_in(QUICK_WORD_SECONDS))
    path_words = []
    path_places = []
    # Where the path has got to.
    frame = 0
    word = 0
    place = -1
    while frame < len(table):
        is_last = frame + WINDOW_FRAMES >= len(table)
        guided = [word, *guide[max(frame // guide_frames - 1, 0) : divide_up(frame + WINDOW_FRAMES, guide_frames)]]
        near = np.unique(np.add.outer(guided, np.arange(-reach, reach + 1)))
        # A window cannot see that a refrain belongs further on. The coarse path can.
        near = near[(near >= word) & (near < (len(words) if is_last else max(guided)))]
        graph = word_slots([words[number] for number in near], scorer.pause, scorer.anything, _GAPS, scorer.blank)
        found = _best_path(table[frame : frame + WINDOW_FRAMES], graph if is_last else graph.open_ended(), 1 + place)
        word_of_slot = np.append(near, near[-1] + 1 if len(near) else word)
        trusted = slice(None if is_last else TRUSTED_FRAMES)
        path_words.append(word_of_slot[found.words[trusted]])
        path_places.append(found.places[trusted])
        frame += len(path_words[-1])
        word = int(path_words[-1][-1])
        place = int(path_places[-1][-1])
    return SlotPath(np.concatenate(path_words), np.concatenate(path_places))
