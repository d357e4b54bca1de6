"""A small n-gram that stands in for a large one.

N-grams are ranked as by Seymore and Rosenfeld, "Scalable backoff language models": by how often each is used, times
how far back-off would miss its log probability.
"""

import numpy as np

from dwell.arrays import Array, floats
from dwell.io.kaldi.arpa import END, IMPOSSIBLE, START
from dwell.lang.ngrams.model import Level, NgramModel, from_levels, look_up, unigram

SETTLING_ROUNDS = 4
LEAST_MASS = 1e-6  # What a history is taken to leave, however badly its model sums to one.


def _word_frequencies(model: NgramModel) -> Array:
    """How often each word comes in the model's own text. Kneser-Ney's unigrams say something else."""
    trie = model.trie
    size = len(model.words)
    unigrams = 10.0 ** trie.probabilities[1 : size + 1].astype(float)
    backoffs = 10.0 ** trie.backoffs[1 : size + 1].astype(float)
    shares = unigrams.copy()
    for _ in range(SETTLING_ROUNDS):
        shares[START] = shares[END]
        shares[END] = 0
        following = unigrams * (shares @ backoffs)
        for block in model.blocks(2):
            before = model.parents(block) - unigram(0)
            words = trie.words[block]
            beyond_backoff = 10.0 ** trie.probabilities[block] - backoffs[before] * unigrams[words]
            following += np.bincount(words, shares[before] * beyond_backoff, size)
        shares = np.maximum(following, 0) / max(following.sum(), LEAST_MASS)
    shares[START] = shares[END]
    return np.asarray(shares)


def _worth(model: NgramModel, usable: Array) -> Array:
    """What each node is worth. A history is worth at least as much as any n-gram that needs it."""
    trie = model.trie
    worth = np.zeros(len(trie.words), np.float32)
    frequencies = np.zeros(len(trie.backoffs), np.float32)
    frequencies[1 : len(usable) + 1] = _word_frequencies(model) * usable
    for order in range(2, model.order + 1):
        for block in model.blocks(order):
            parents = model.parents(block)
            words = trie.words[block]
            listed = trie.probabilities[block]
            used = frequencies[parents] * 10.0**listed * usable[words]
            backed_off = trie.backoffs[parents] + look_up(trie, trie.shorter[parents], words)[0]
            worth[block] = used * np.abs(listed - backed_off)
            if order < model.order:
                frequencies[block] = used
    for order in range(model.order, 2, -1):
        for block in model.blocks(order):
            np.maximum.at(worth, model.parents(block), worth[block])
    return worth


def _mass_left(log10_probabilities: Array, parents: Array, histories: slice) -> Array:
    """For each history, what its listed words leave to the others."""
    taken = np.bincount(parents, weights=10.0 ** log10_probabilities.astype(float), minlength=histories.stop)
    return np.asarray(np.maximum(1 - taken[histories], LEAST_MASS))


def _normalise(pruned: NgramModel) -> None:
    """Set the back-off weights so that each history sums to one."""
    trie = pruned.trie
    for order in range(2, pruned.order + 1):
        histories = slice(pruned.starts[order - 1], pruned.starts[order])
        nodes = slice(pruned.starts[order], pruned.starts[order + 1])
        parents = pruned.parents(nodes)
        lower, _ = look_up(trie, trie.shorter[parents], trie.words[nodes])
        left = _mass_left(trie.probabilities[nodes], parents, histories)
        trie.backoffs[histories] = np.log10(left / _mass_left(lower, parents, histories))


def prune(model: NgramModel, usable: Array, most: int) -> NgramModel:
    """Every unigram, and at most `most` longer n-grams of words that are `usable`."""
    if model.order == 1:
        return model
    trie = model.trie
    starts = model.starts
    worth = _worth(model, usable)
    threshold = np.partition(worth, -most - 1)[-most - 1] if most < len(worth) else 0
    kept = worth > threshold
    del worth
    kept[: starts[2]] = True
    levels = []
    below = np.zeros(1, int)
    for order in range(1, model.order + 1):
        nodes = starts[order] + np.flatnonzero(kept[starts[order] : starts[order + 1]])
        parents = np.searchsorted(below, model.parents(nodes))
        below = nodes
        levels.append(Level(parents, trie.words[nodes], trie.probabilities[nodes], floats(np.zeros(len(nodes)))))
    # A word that only longer n-grams allow must stay within reach when those are gone.
    unigrams = levels[0].probabilities
    unigrams[(unigrams <= IMPOSSIBLE) & (levels[0].words != START)] = np.log10(LEAST_MASS)
    pruned = from_levels(model.words, levels)
    _normalise(pruned)
    return pruned
