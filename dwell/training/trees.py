"""Grow decision trees that tie states, with questions clustered from the data."""

import heapq
import itertools
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers, sum_by
from dwell.lang.lexicon.phones import split_tone
from dwell.lang.lexicon.units import (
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
    """The log-likelihood of each row's frames under their own Gaussian, but for a constant per frame."""
    counts = np.maximum(rows[..., :1], 1e-9)
    width = len(floor)
    variances = rows[..., 1 + width :] / counts - (rows[..., 1 : 1 + width] / counts) ** 2
    return np.asarray(-0.5 * rows[..., 0] * np.log(np.maximum(variances, floor)).sum(axis=-1))


def _clusters(rows: Array, floor: Array) -> list[list[int]]:
    """Every set formed by merging, again and again, the two that lose the least likelihood."""
    observed = np.flatnonzero(rows[:, 0] > 0)
    members = [[int(index)] for index in observed]
    rows = rows[observed]
    is_unmerged = np.ones(len(rows), bool)

    def losses_with(index: int) -> Array:
        lost = _likelihood(rows, floor) + _likelihood(rows[index], floor) - _likelihood(rows + rows[index], floor)
        # Scaled by size, or rare phones would all be merged first whatever they sound like.
        size = np.sqrt(rows[:, 0] * rows[index, 0] / (rows[:, 0] + rows[index, 0]))
        return np.where(is_unmerged & (np.arange(len(rows)) != index), lost / size, np.inf)

    losses = np.array([losses_with(index) for index in range(len(rows))])
    clusters = []
    for _ in range(len(rows) - 2):
        kept, merged = divmod(int(losses.argmin()), len(rows))
        rows[kept] += rows[merged]
        members[kept] = members[kept] + members[merged]
        is_unmerged[merged] = False
        losses[merged] = np.inf
        losses[:, merged] = np.inf
        losses[kept] = losses_with(kept)
        losses[:, kept] = losses[kept].copy()
        clusters.append(members[kept])
    return clusters


def families(units: Units) -> Array:
    """Each label's toneless phone. The tones of one phone share their trees, so that rare ones are covered."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(split_tone(name)[0], len(numbers)) for name in units.names])


class _Contexts(NamedTuple):
    """Each has a row for each state of each unit in each context."""

    answers: Array  # About LEFT, CENTRE, RIGHT and PLACE.
    states: Array
    stats: Array  # [count, sums, sums of squares]


class _Questions(NamedTuple):
    table: Array  # questions x answers: whether that answer is a yes
    about: dict[int, Array]  # The questions that may be asked about each subject.


def _questions(units: Units, contexts: _Contexts, floor: Array) -> _Questions:
    family = families(units)
    family_count = family.max() + 1
    phone_sets: set[tuple[int, ...]] = {(index,) for index in range(family_count)}
    for state in np.unique(contexts.states):
        is_chosen = contexts.states == state
        by_family = sum_by(family[contexts.answers[is_chosen, CENTRE]], contexts.stats[is_chosen], family_count)
        phone_sets |= {tuple(sorted(cluster)) for cluster in _clusters(by_family, floor)}

    tones = np.array([split_tone(name)[1] for name in units.names])
    marks = sorted(set(tones) - {""})
    by_tone = [np.isin(tones, chosen) for length in (1, 2) for chosen in itertools.combinations(marks, length)]
    by_phone = [np.isin(family, chosen) for chosen in sorted(phone_sets)]
    by_place = [np.arange(PLACES) & bit > 0 for bit in (WORD_START, SYLLABLE_END, WORD_END)]
    width = max(len(family), PLACES)
    table = np.array([np.pad(row, (0, width - len(row))) for row in (*by_tone, *by_phone, *by_place)], np.uint8)
    of_neighbours = np.arange(len(by_tone) + len(by_phone))
    about = {
        CENTRE: np.arange(len(by_tone)),
        LEFT: of_neighbours,
        RIGHT: of_neighbours,
        PLACE: np.arange(len(of_neighbours), len(table)),
    }
    return _Questions(table, about)


class _Split(NamedTuple):
    loss: float  # Minus the gain, for the heap.
    leaf: int
    subject: int
    question: int


class _Leaves:
    """The leaves of all the trees, and a heap with the best split of each."""

    def __init__(self, contexts: _Contexts, questions: _Questions, floor: Array) -> None:
        self._contexts = contexts
        self._questions = questions
        self._floor = floor
        self.members: list[Array] = []  # For each leaf, its rows of the contexts.
        self.splits: list[_Split] = []

    def _best_splits(self, leaf: int) -> Iterator[_Split]:
        """For each subject."""
        members = self.members[leaf]
        stats = self._contexts.stats[members]
        total = stats.sum(axis=0)
        for subject, questions in self._questions.about.items():
            answers, answer_of_row = np.unique(self._contexts.answers[members, subject], return_inverse=True)
            yes = self._questions.table[np.ix_(questions, answers)] @ sum_by(answer_of_row, stats, len(answers))
            usable = np.flatnonzero(np.minimum(yes[:, 0], total[0] - yes[:, 0]) >= LEAST_FRAMES)
            if len(usable):
                apart = _likelihood(yes[usable], self._floor) + _likelihood(total - yes[usable], self._floor)
                # Rounded, so that questions which split the data alike are chosen alike on any sharding.
                gains = (apart - _likelihood(total, self._floor)).round(3)
                yield _Split(-float(gains.max()), leaf, subject, question=int(questions[usable[gains.argmax()]]))

    def split_by_tone(self, leaf: int) -> _Split | None:
        """However little it gains."""
        if len(self.members[leaf]) < 2:
            return None
        return next((split for split in self._best_splits(leaf) if split.subject == CENTRE), None)

    def set_members(self, leaf: int, members: Array) -> None:
        """`leaf` is an old one, or the next new one."""
        self.members[leaf : leaf + 1] = [members]
        if len(members) < 2 or self._contexts.answers[members[0], CENTRE] < FIRST_SPEECH_LABEL:
            return
        best = min(self._best_splits(leaf), default=None)
        if best and -best.loss > LEAST_GAIN_PER_DIMENSION * len(self._floor):
            heapq.heappush(self.splits, best)

    def split(self, split: _Split) -> int:
        """The leaf keeps the rows that answer yes. Returns the new leaf, which gets the others."""
        members = self.members[split.leaf]
        is_yes = self._questions.table[split.question, self._contexts.answers[members, split.subject]] > 0
        new_leaf = len(self.members)
        self.set_members(split.leaf, members[is_yes])
        self.set_members(new_leaf, members[~is_yes])
        return new_leaf


def _variance_floor(stats: Array) -> Array:
    moments = stats.sum(axis=0)[1:] / stats[:, 0].sum()
    means, squares = np.split(moments, 2)
    return np.asarray(np.maximum(0.01 * (squares - means**2), 1e-8))


def _has_marked_letters(units: Units) -> bool:
    return any(unicodedata.combining(mark) for name in units.names for mark in split_tone(name)[1])


def grow_tree(
    keyed_stats: Array, units: Units, states: int, leaves: int, context: bool = True, parts_marks: bool = False
) -> tuple[Tree, Array]:
    """Split the best leaf until there are `leaves`. Without `context` only the phone's own tone is asked about.

    If it `parts_marks`, letters with different accents then get leaves of their own. Gaussians seldom hear the
    difference, but a network that is trained on the tree does, and a word that is spelt out needs it.

    Returns the tree and each leaf's [count, sums, sums of squares].
    """
    contexts = _Contexts(*_answers(keyed_stats[:, 0]), stats=keyed_stats[:, 1:])
    floor = _variance_floor(contexts.stats)
    questions = _questions(units, contexts, floor)
    if not context:
        questions = questions._replace(about={CENTRE: questions.about[CENTRE]})

    family = families(units)
    rows_of_root = defaultdict(list)
    for row, root in enumerate((family[contexts.answers[:, CENTRE]] * states + contexts.states).tolist()):
        rows_of_root[root].append(row)
    roots = [~root for root in range((family.max() + 1) * states)]
    growing = _Leaves(contexts, questions, floor)
    for root in range(len(roots)):
        growing.set_members(root, np.array(rows_of_root[root], int))

    nodes: list[list[int]] = []
    references = {
        leaf: (roots, leaf) for leaf in range(len(roots))
    }  # The list, and the place in it, that names a leaf.

    def make(split: _Split) -> None:
        new_leaf = growing.split(split)
        parent, place = references[split.leaf]
        parent[place] = len(nodes)
        node = [split.subject, split.question, ~split.leaf, ~new_leaf]
        nodes.append(node)
        references[split.leaf] = (node, 2)
        references[new_leaf] = (node, 3)

    while growing.splits and len(growing.members) < leaves:
        make(heapq.heappop(growing.splits))
    leaf = 0
    while parts_marks and _has_marked_letters(units) and leaf < len(growing.members):
        if split := growing.split_by_tone(leaf):
            make(split)
        else:
            leaf += 1
    tree = Tree(
        roots=integers(np.reshape(roots, (-1, states))[family]),
        nodes=integers(np.reshape(nodes, (-1, 4))),
        questions=questions.table,
    )
    return tree, np.array([contexts.stats[members].sum(axis=0) for members in growing.members])
