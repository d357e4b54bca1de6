"""Grow decision trees that tie states, with questions clustered from the data."""

import heapq
import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers, sum_by
from dwell.lang.phones import split_tone
from dwell.lang.units import (
    FIRST_SPEECH_LABEL,
    PLACES,
    SYLLABLE_END,
    WORD_END,
    WORD_START,
    Units,
    is_speech,
    label_of,
    place_of,
)
from dwell.models.alignments import STATE_CODES
from dwell.models.tree import CENTRE, LEFT, PLACE, RIGHT, Tree
from dwell.training.statistics import keyed_rows

_RADIX = 1 << 14  # Above any symbol, and a key still fits a double exactly.
LEAST_FRAMES = 40.0
LEAST_GAIN_PER_DIMENSION = 2.5


def context_stats(contexts: Array, states: Array, vectors: Array, weights: Array | None = None) -> Array:
    """Keyed rows of [count, sums, sums of squares] for each state of each unit in each context."""
    left, symbols, right = contexts.astype(np.int64).T
    speech = is_speech(symbols)
    keys = ((left * speech * _RADIX + symbols) * _RADIX + right * speech) * STATE_CODES + states
    rows = np.hstack([np.ones((len(vectors), 1), np.float32), vectors, vectors**2])
    return keyed_rows(keys, rows if weights is None else rows * weights[:, None])


def _answers(keys: Array) -> tuple[Array, Array]:
    """What each row answers about LEFT, CENTRE, RIGHT and PLACE, and its state."""
    rest, states = np.divmod(keys.astype(np.int64), STATE_CODES)
    symbols = rest // _RADIX % _RADIX
    return np.column_stack([rest // _RADIX**2, label_of(symbols), rest % _RADIX, place_of(symbols)]), states


def _likelihood(rows: Array, floor: Array) -> Array:
    """Of each row's frames under their own Gaussian, but for a constant per frame."""
    counts = np.maximum(rows[..., :1], 1e-9)
    width = len(floor)
    variances = rows[..., 1 + width :] / counts - (rows[..., 1 : 1 + width] / counts) ** 2
    return np.asarray(-0.5 * rows[..., 0] * np.log(np.maximum(variances, floor)).sum(axis=-1))


def _clusters(rows: Array, floor: Array) -> list[list[int]]:
    """Every set formed by merging, again and again, the two that lose the least likelihood."""
    seen = np.flatnonzero(rows[:, 0] > 0)
    members = [[int(index)] for index in seen]
    rows = rows[seen]
    alive = np.ones(len(rows), bool)
    found = []

    def losses(index: int) -> Array:
        # Scaled by size, or rare phones would all be merged first whatever they sound like.
        lost = _likelihood(rows, floor) + _likelihood(rows[index], floor) - _likelihood(rows + rows[index], floor)
        return np.where(
            alive & (np.arange(len(rows)) != index),
            lost / np.sqrt(rows[:, 0] * rows[index, 0] / (rows[:, 0] + rows[index, 0])),
            np.inf,
        )

    table = np.array([losses(index) for index in range(len(rows))])
    for _ in range(len(rows) - 2):
        a, b = divmod(int(table.argmin()), len(rows))
        rows[a] = rows[a] + rows[b]
        members[a] = members[a] + members[b]
        alive[b] = False
        table[b] = table[:, b] = np.inf
        table[a] = table[:, a] = losses(a)
        found.append(members[a])
    return found


def families(units: Units) -> Array:
    """Each label's toneless phone. The tones of one phone share their trees, so that rare ones are covered."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(split_tone(name)[0], len(numbers)) for name in units.names])


def _questions(
    units: Units, answers: Array, states: Array, rows: Array, floor: Array
) -> tuple[Array, dict[int, Array]]:
    """The question table, and the questions that may be asked about each thing."""
    family = families(units)
    tones = np.array([split_tone(name)[1] for name in units.names])
    count = family.max() + 1
    size = max(len(family), PLACES)
    sets: set[tuple[int, ...]] = {(index,) for index in range(count)}
    for state in np.unique(states):
        sets |= {
            tuple(sorted(c))
            for c in _clusters(sum_by(family[answers[states == state, CENTRE]], rows[states == state], count), floor)
        }
    marks = sorted(set(tones) - {""})
    by_tone = [np.isin(tones, chosen) for length in (1, 2) for chosen in itertools.combinations(marks, length)]
    by_phone = [np.isin(family, chosen) for chosen in sorted(sets)]
    by_place = [np.arange(PLACES) & bit > 0 for bit in (WORD_START, SYLLABLE_END, WORD_END)]
    table = np.array([np.pad(row, (0, size - len(row))) for row in (*by_tone, *by_phone, *by_place)], np.uint8)
    neighbours = np.arange(len(by_tone) + len(by_phone))
    return table, {
        CENTRE: neighbours[: len(by_tone)],
        LEFT: neighbours,
        RIGHT: neighbours,
        PLACE: np.arange(len(neighbours), len(table)),
    }


class _Split(NamedTuple):
    loss: float  # Minus the gain, for the heap.
    leaf: int
    asked: int
    question: int


class _Forest:
    def __init__(self, answers: Array, rows: Array, floor: Array, table: Array, allowed: dict[int, Array]) -> None:
        self.answers = answers
        self.rows = rows
        self.floor = floor
        self.table = table
        self.allowed = allowed
        self.leaves: list[Array] = []
        self.splits: list[_Split] = []

    def set_leaf(self, leaf: int, members: Array) -> None:
        self.leaves[leaf : leaf + 1] = [members]
        if len(members) < 2 or self.answers[members[0], CENTRE] < FIRST_SPEECH_LABEL:
            return
        rows = self.rows[members]
        options = []
        total = rows.sum(axis=0)
        for asked, questions in self.allowed.items():
            values, index = np.unique(self.answers[members, asked], return_inverse=True)
            yes = self.table[np.ix_(questions, values)] @ sum_by(index, rows, len(values))
            usable = np.flatnonzero(np.minimum(yes[:, 0], total[0] - yes[:, 0]) >= LEAST_FRAMES)
            if len(usable):
                gains = (
                    _likelihood(yes[usable], self.floor)
                    + _likelihood(total - yes[usable], self.floor)
                    - _likelihood(total, self.floor)
                )
                # Rounded, so that questions which split the data alike are chosen alike on any sharding.
                gains = gains.round(3)
                options.append(_Split(-float(gains.max()), leaf, asked, int(questions[usable[gains.argmax()]])))
        if options and -min(options).loss > LEAST_GAIN_PER_DIMENSION * len(self.floor):
            heapq.heappush(self.splits, min(options))


def grow_tree(stats: Array, units: Units, states: int, leaves: int, context: bool = True) -> tuple[Tree, Array]:
    """Split the best leaf until there are `leaves`. Without `context` only the phone's own tone is asked about.

    Returns the tree and each leaf's [count, sums, sums of squares].
    """
    answers, state_of = _answers(stats[:, 0])
    rows = stats[:, 1:]
    overall = rows.sum(axis=0)[1:] / rows[:, 0].sum()
    width = rows.shape[1] // 2
    floor = np.maximum(0.01 * (overall[width:] - overall[:width] ** 2), 1e-8)
    table, allowed = _questions(units, answers, state_of, rows, floor)
    forest = _Forest(answers, rows, floor, table, allowed if context else {CENTRE: allowed[CENTRE]})
    family = families(units)
    members = defaultdict(list)
    for row, root in enumerate((family[answers[:, CENTRE]] * states + state_of).tolist()):
        members[root].append(row)
    roots = [~root for root in range((family.max() + 1) * states)]
    for root in range(len(roots)):
        forest.set_leaf(root, np.array(members[root], int))
    nodes: list[list[int]] = []
    holders = {leaf: (roots, leaf) for leaf in range(len(roots))}  # Where each leaf's reference is stored.
    while forest.splits and len(forest.leaves) < leaves:
        _, leaf, asked, question = heapq.heappop(forest.splits)
        held = forest.leaves[leaf]
        other = len(forest.leaves)
        holder, place = holders[leaf]
        holder[place] = len(nodes)
        nodes.append([asked, question, ~leaf, ~other])
        holders[leaf] = (nodes[-1], 2)
        holders[other] = (nodes[-1], 3)
        yes = table[question, answers[held, asked]] > 0
        forest.set_leaf(leaf, held[yes])
        forest.set_leaf(other, held[~yes])
    tree = Tree(integers(np.reshape(roots, (-1, states))[family]), integers(np.reshape(nodes, (-1, 4))), table)
    return tree, np.array([rows[held].sum(axis=0) for held in forest.leaves])
