"""A back-off n-gram of any order, as a trie in flat arrays.

A *node* is an n-gram. Node 0 is the empty one; the others follow by order, and within an order by history and last
word. Every node below the top order is a *history*.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers, offsets
from dwell.compiled import helper, kernel
from dwell.io.kaldi.arpa import END, IMPOSSIBLE, MARKERS, START, Listing, Table

ROOT = 0
ABSENT = -1
UNKNOWN = "<unk>"
SPELT = "<spelt>"  # A unigram that stands for every word that has to be spelt out.
NATS = -math.log(10)  # Takes a log10 probability to a cost.
BLOCK = 1 << 18  # N-grams that are worked on at once.


class Trie(NamedTuple):
    words: Array  # per node: its last word
    probabilities: Array  # per node, log10
    backoffs: Array  # per history, log10
    first: Array  # per history: its first child. One more closes the last.
    shorter: Array  # per history: its longest suffix that is a node


class Level(NamedTuple):
    """The nodes of one order. `parents` count from the start of the order below."""

    parents: Array
    words: Array
    probabilities: Array  # NaN where back-off gives it
    backoffs: Array


@helper
def unigram(word: int) -> int:
    return word + 1


@helper
def shorten(trie: Trie, history: int) -> int:
    # The arrays are mapped from a file, so even wrong ones must lead neither outside them nor round in circles.
    return int(max(min(trie.shorter[history], history - 1), ROOT))


@helper
def _child(trie: Trie, history: int, word: int) -> int:
    if history == ROOT:
        return unigram(word)
    low = max(trie.first[history], 0)
    end = min(trie.first[history + 1], len(trie.words))
    high = end
    while low < high:
        middle = (low + high) >> 1
        if trie.words[np.uint64(middle)] < word:
            low = middle + 1
        else:
            high = middle
    return int(low) if low < end and trie.words[low] == word else ABSENT


@helper
def _match(trie: Trie, history: int, word: int) -> tuple[float, int, int]:
    """The log10 probability of `word`, the longest n-gram that gives it, and that n-gram's history."""
    paid = 0.0
    node = _child(trie, history, word)
    while node == ABSENT:
        paid += trie.backoffs[history]
        history = shorten(trie, history)
        node = _child(trie, history, word)
    return paid + trie.probabilities[node], node, history


@helper
def settle(trie: Trie, history: int) -> tuple[float, int]:
    """Pay at once the back-off of a history that nothing follows, so that more paths share one."""
    paid = 0.0
    while history != ROOT and trie.first[history] == trie.first[history + 1]:
        paid += trie.backoffs[history]
        history = shorten(trie, history)
    return paid, history


@helper
def begin(trie: Trie) -> tuple[float, int]:
    """The history at the start of a sentence, after the log10 weight of reaching it."""
    return settle(trie, unigram(START) if len(trie.backoffs) > 1 else ROOT)


@helper
def step(trie: Trie, history: int, word: int) -> tuple[float, int]:
    """The seam to the search: history and word in, log10 probability and new history out."""
    probability, node, history = _match(trie, history, word)
    if word == END or len(trie.backoffs) == 1:
        return probability, ROOT
    while node >= len(trie.backoffs) and history != ROOT:
        _, node, history = _match(trie, shorten(trie, history), word)
    paid, history = settle(trie, node)
    return probability + paid, history


@kernel
def _look_up(trie: Trie, histories: Array, words: Array, stepping: int, probabilities: Array, nodes: Array) -> None:
    for index in range(len(words)):
        if stepping:
            probabilities[index], nodes[index] = step(trie, histories[index], words[index])
        else:
            probabilities[index], nodes[index], _ = _match(trie, histories[index], words[index])


def look_up(trie: Trie, histories: Array, words: Array, stepping: bool = False) -> tuple[Array, Array]:
    """Each word's log10 probability and the n-gram that gives it, or with `stepping` what `step` gives."""
    probabilities = np.empty(len(words), np.float32)
    nodes = np.empty(len(words), np.int32)
    _look_up(trie, integers(histories), integers(words), stepping, probabilities, nodes)
    return probabilities, nodes


def to_costs(log10_probabilities: Array) -> Array:
    return np.where(log10_probabilities <= IMPOSSIBLE, np.inf, log10_probabilities * NATS)


class NgramModel(NamedTuple):
    words: list[str]  # By number. The markers come first.
    trie: Trie
    starts: tuple[int, ...]  # The first node of order 0, 1, ..., and the number of nodes.

    @property
    def order(self) -> int:
        return len(self.starts) - 2

    @property
    def counts(self) -> list[int]:
        return [end - start for start, end in zip(self.starts[1:], self.starts[2:], strict=False)]

    @property
    def vocabulary(self) -> list[str]:
        return self.words[len(MARKERS) :]

    def blocks(self, order: int) -> Iterator[slice]:
        end = self.starts[order + 1]
        return (slice(start, min(start + BLOCK, end)) for start in range(self.starts[order], end, BLOCK))

    def parents(self, nodes: Array | slice) -> Array:
        nodes = np.arange(nodes.start, nodes.stop, dtype=np.int32) if isinstance(nodes, slice) else integers(nodes)
        return np.searchsorted(self.trie.first, nodes, "right") - 1

    def producible(self) -> list[str]:
        """The words to which some n-gram gives a chance."""
        possible = np.zeros(len(self.words), bool)
        for block in (block for order in range(1, self.order + 1) for block in self.blocks(order)):
            if not possible[len(MARKERS) :].all():
                possible[self.trie.words[block][self.trie.probabilities[block] > IMPOSSIBLE]] = True
        return [word for word, wanted in zip(self.vocabulary, possible[len(MARKERS) :], strict=True) if wanted]

    def tables(self) -> Iterator[Table]:
        for order in range(1, self.order + 1):
            for block in self.blocks(order):
                columns = []
                nodes = np.arange(block.start, block.stop)
                for _ in range(order):
                    columns.append(self.trie.words[nodes])
                    nodes = self.parents(nodes)
                backoffs = self.trie.backoffs[block] if order < self.order else np.zeros(len(nodes))
                yield Table(np.column_stack(columns[::-1]), self.trie.probabilities[block], backoffs)


def from_levels(words: list[str], levels: Sequence[Level]) -> NgramModel:
    """Each level is sorted by parent and word, and the first has every word."""
    levels = [level for level in levels if len(level.words)]
    starts = offsets([1, *(len(level.words) for level in levels)]).tolist()
    children = [np.bincount(level.parents, minlength=starts[n + 1] - starts[n]) for n, level in enumerate(levels)]
    trie = Trie(
        words=np.concatenate([integers([0]), *(integers(level.words) for level in levels)]),
        probabilities=np.concatenate([floats([0]), *(floats(level.probabilities) for level in levels)]),
        backoffs=np.concatenate([floats([0]), *(floats(level.backoffs) for level in levels[:-1])]),
        first=offsets(np.concatenate(children)) + np.int32(1),
        shorter=np.zeros(starts[-2], np.int32),
    )
    model = NgramModel(words, trie, tuple(starts))
    for block in (block for order in range(2, model.order) for block in model.blocks(order)):
        parents = model.parents(block)
        given = trie.probabilities[block]
        lower, trie.shorter[block] = look_up(trie, trie.shorter[parents], trie.words[block])
        np.copyto(given, np.maximum(trie.backoffs[parents] + lower, IMPOSSIBLE), where=np.isnan(given))
    return model


def _unlisted(keys: Array, wanted: Array) -> Array:
    """Those of `wanted` that the sorted `keys` lack."""
    if not len(keys):
        return wanted
    return np.asarray(wanted[keys[np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)] != wanted])


def from_listing(listing: Listing) -> NgramModel:
    """Takes the listing's tables, to free each in its turn. The last of two like n-grams counts."""
    size = np.int64(len(listing.words))
    tables = listing.tables
    levels = []
    unigrams = tables.pop(0)
    weights = np.zeros((2, size), np.float32)
    weights[0, START] = IMPOSSIBLE  # If </s> is not listed either, a sentence ends for nothing.
    weights[:, unigrams.words[:, 0]] = unigrams[1:]
    levels.append(Level(np.zeros(size, np.int32), np.arange(size), *weights))
    # For each n-gram of each table that is left: the node of its first words, in the last level made.
    prefixes = [integers(table.words[:, 0]) for table in tables]

    def keys_of(index: int, block: slice = slice(None)) -> Array:
        return np.asarray(prefixes[index][block] * size + tables[index].words[block, len(levels)])

    def longer_blocks() -> Iterator[tuple[int, slice]]:
        for index in range(1, len(tables)):
            for start in range(0, len(prefixes[index]), BLOCK):
                yield index, slice(start, start + BLOCK)

    while tables:
        keys = keys_of(0)
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        last = np.append(keys[1:] != keys[:-1], True)[: len(keys)]
        if not last.all():
            keys = keys[last]
            order = order[last]
        probabilities = tables[0].probabilities[order]
        backoffs = tables[0].backoffs[order]
        del order
        # A pruned model may list an n-gram without its history. That history is added, with no effect.
        unlisted = [_unlisted(keys, keys_of(index, block)) for index, block in longer_blocks()]
        added = np.unique(np.concatenate([keys[:0], *unlisted]))
        if len(added):
            at = np.searchsorted(keys, added)
            keys = np.insert(keys, at, added)
            probabilities = np.insert(probabilities, at, np.nan)
            backoffs = np.insert(backoffs, at, 0)
        for index, block in longer_blocks():
            prefixes[index][block] = np.searchsorted(keys, keys_of(index, block))
        del tables[0], prefixes[0]
        levels.append(Level(integers(keys // size), integers(keys % size), probabilities, backoffs))
        del keys
    return from_levels(listing.words, levels)


def unigram_model(probabilities: Mapping[str, float], end: float) -> NgramModel:
    """`end` is the probability that a sentence ends."""
    words = [*MARKERS, *probabilities]
    logarithms = np.append(np.full(len(MARKERS), IMPOSSIBLE), np.log10(list(probabilities.values())))
    logarithms[END] = np.log10(end)
    unigrams = Level(np.zeros(len(words), np.int32), np.arange(len(words)), logarithms, np.zeros(len(words)))
    return from_levels(words, [unigrams])
