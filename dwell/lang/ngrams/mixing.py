"""Interpolate two n-gram models into one, which lists the n-grams of both."""

import zlib
from collections.abc import Collection, Sequence

import numpy as np

from dwell.arrays import Array, floats, integers
from dwell.io.kaldi.arpa import END, IMPOSSIBLE, START, Listing, Table
from dwell.lang.ngrams.kneser_ney import estimate_ngrams
from dwell.lang.ngrams.model import ABSENT, ROOT, NgramModel, from_listing, look_up

HELD_OUT_EVERY = 5
SHARES = np.linspace(0.1, 0.9, 9)  # Of the new text. Neither model is ever given up.
LEAST = 1e-7  # Of the probability that is left for the words that a history does not list.


def chances(model: NgramModel, words: Sequence[str], ngrams: Array) -> Array:
    """Of each row's last word after its others. The rows have places in `words`."""
    numbers = {word: number for number, word in enumerate(model.words)}
    own = np.array([numbers.get(word, ABSENT) for word in words])[ngrams[:, -model.order :]]
    histories = np.full(len(own), ROOT)
    for column in own.T:
        log_chances, nodes = look_up(model.trie, histories, np.maximum(column, 0))
        histories = np.where(column == ABSENT, ROOT, nodes)
    return np.where(own[:, -1] == ABSENT, 0.0, 10.0 ** log_chances.astype(float))


def _log10(values: Array) -> Array:
    return floats(np.log10(np.maximum(values, 10.0**IMPOSSIBLE)))


def _set_backoffs(model: NgramModel) -> None:
    """In place, so that the probabilities after each history sum to 1."""
    trie = model.trie
    for order in range(2, model.order + 1):
        histories = slice(model.starts[order - 1], model.starts[order])
        listed = np.zeros(histories.stop)
        listed_below = np.zeros(histories.stop)
        for block in model.blocks(order):
            parents = model.parents(block)
            below, _ = look_up(trie, trie.shorter[parents], trie.words[block])
            np.add.at(listed, parents, 10.0 ** trie.probabilities[block].astype(float))
            np.add.at(listed_below, parents, 10.0 ** below.astype(float))
        trie.backoffs[histories] = _log10(np.maximum(1 - listed, LEAST) / np.maximum(1 - listed_below, LEAST))[
            histories
        ]


def mixed(first: NgramModel, second: NgramModel, second_share: float) -> NgramModel:
    """What either lists gets its exact mixed probability. The rest is had by back-off."""
    words = list(dict.fromkeys([*first.words, *second.words]))
    numbers = {word: number for number, word in enumerate(words)}
    rows: list[list[Array]] = [[] for _ in range(max(first.order, second.order))]
    for model in (first, second):
        renumbered = integers([numbers[word] for word in model.words])
        for table in model.tables():
            rows[table.words.shape[1] - 1].append(renumbered[table.words])
    tables = []
    for ngrams in map(np.vstack, rows):
        both = (1 - second_share) * chances(first, words, ngrams) + second_share * chances(second, words, ngrams)
        tables.append(Table(ngrams, _log10(both), np.zeros(len(ngrams), np.float32)))
    model = from_listing(Listing(words, tables, warnings=[]))
    _set_backoffs(model)
    return model


def _chances_in_text(model: NgramModel, sentences: Sequence[list[str]]) -> Array:
    """Of each word, and of each sentence's end."""
    unknown = ""
    words = list(dict.fromkeys([*model.words, unknown, *(word for sentence in sentences for word in sentence)]))
    numbers = {word: number for number, word in enumerate(words)}
    lead = [*[numbers[unknown]] * (model.order - 1), START]
    padded = ([*lead, *map(numbers.__getitem__, sentence), END] for sentence in sentences)
    ngrams = [np.lib.stride_tricks.sliding_window_view(row[1:], model.order) for row in padded]
    return chances(model, words, np.vstack(ngrams))


def with_more_text(
    old: NgramModel, sentences: Sequence[list[str]], vocabulary: Collection[str], order: int
) -> tuple[NgramModel, float]:
    """Also gives the new text's share, which is the one that suits a held-out part of that text best."""
    parts: tuple[list[list[str]], list[list[str]]] = ([], [])
    for sentence in sentences:  # A sentence that is there twice is on one side both times.
        parts[zlib.crc32(" ".join(sentence).encode()) % HELD_OUT_EVERY == 0].append(sentence)
    kept, held_out = parts
    share = 0.5
    if kept and held_out:
        of_old = _chances_in_text(old, held_out)
        of_new = _chances_in_text(estimate_ngrams(kept, vocabulary, order), held_out)
        share = float(max(SHARES, key=lambda share: _log10((1 - share) * of_old + share * of_new).sum()))
    return mixed(old, estimate_ngrams(sentences, vocabulary, order), share), share
