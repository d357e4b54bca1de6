"""Lattice-free maximum mutual information (MMI): the aligned path against all paths through a bigram of tied states.

After Povey and others, "Purely sequence-trained neural networks for ASR based on lattice-free MMI". Like theirs, the
graph leaks: any state may follow any other at a small probability, so a row may be cut anywhere.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers, offsets
from dwell.checks import require
from dwell.compiled import helper, kernel
from dwell.compiled.lanes import LANES, load, spread, store

LEAK = 1e-3
LEAST_COUNT = 2  # A rarer pair of states is left to the leak.


class Bigram(NamedTuple):
    """State j follows i with the probability of their arc, if they have one, plus `leak` times j's unigram."""

    first: Array  # Per target state, into the arcs.
    sources: Array
    probabilities: Array
    unigram: Array  # Also of a row's first state.
    leak: float

    @classmethod
    def of(cls, alignments: Iterable[Array], states: int) -> "Bigram":
        from scipy.sparse import coo_array

        frames = np.concatenate(list(alignments))
        pairs = (
            coo_array((np.ones(len(frames) - 1, np.int32), (frames[1:], frames[:-1])), (states, states)).tocsr().tocoo()
        )
        often = pairs.data >= LEAST_COUNT
        targets = pairs.row[often]
        sources = pairs.col[often]
        seen = np.bincount(frames, minlength=states) + 1
        probabilities = floats((1 - LEAK) * pairs.data[often] / seen[sources])
        first = offsets(np.bincount(targets, minlength=states))
        return cls(first, integers(sources), probabilities, floats(seen / seen.sum()), LEAK)

    def log_probability(self, paths: Array) -> Array:
        """The log probability of each column of `paths`, frames by rows."""
        count = len(self.unigram)
        keys = np.repeat(np.arange(count), np.diff(self.first)) * count + self.sources
        wanted = paths[1:].astype(np.int64) * count + paths[:-1]
        places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        steps = np.where(keys[places] == wanted, self.probabilities[places], 0) + self.leak * self.unigram[paths[1:]]
        return np.asarray(np.log(self.unigram[paths[0]]) + np.log(steps).sum(axis=0))


@helper
def _forward_pass(graph: Bigram, likelihoods: Array, alphas: Array, totals: Array, lane: int) -> None:
    """Each frame's alphas are scaled to a sum of 1, and `totals` keeps the scales."""
    rows = totals.shape[1]
    for t in range(len(alphas)):
        before = alphas[max(t - 1, 0), lane:]
        now = alphas[t, lane:]
        total = spread(0.0)
        for state in range(len(graph.unigram)):
            value = spread(graph.unigram[state] * (graph.leak if t else np.float32(1)))
            for arc in range(graph.first[state], graph.first[state + 1] if t else 0):
                value = value + load(before, graph.sources[np.uint64(arc)] * rows) * graph.probabilities[np.uint64(arc)]
            value = value * load(likelihoods[t], state * rows + lane)
            store(now, state * rows, value)
            total = total + value
        store(totals[t], lane, total)
        scale = 1.0 / total
        for state in range(len(graph.unigram)):
            store(now, state * rows, load(now, state * rows) * scale)


@helper
def _backward_pass(graph: Bigram, likelihoods: Array, alphas: Array, totals: Array, betas: Array, lane: int) -> None:
    """Turns the alphas into posteriors. A beta is its row of `betas` plus what leaks, which all states share."""
    rows = totals.shape[1]
    leaked = spread(1.0)
    for t in range(len(alphas) - 1, -1, -1):
        now = betas[t & 1, lane:]
        earlier = betas[~t & 1, lane:]
        scale = 1.0 / load(totals[t], lane)
        leaking = spread(0.0)
        for state in range(len(graph.unigram)):
            beta = load(now, state * rows) + leaked
            place = state * rows + lane
            store(now, state * rows, spread(0.0))
            store(alphas[t], place, load(alphas[t], place) * beta)
            onward = beta * load(likelihoods[t], place) * scale
            leaking = leaking + onward * graph.unigram[state]
            for arc in range(graph.first[state], graph.first[state + 1]):
                source = graph.sources[np.uint64(arc)] * rows
                store(earlier, source, load(earlier, source) + onward * graph.probabilities[np.uint64(arc)])
        leaked = leaking * graph.leak


@kernel
def _forward_backward(graph: Bigram, likelihoods: Array, posteriors: Array, totals: Array, betas: Array) -> None:
    for block in range(totals.shape[1] // LANES):
        _forward_pass(graph, likelihoods, posteriors, totals, block * LANES)
        _backward_pass(graph, likelihoods, posteriors, totals, betas, block * LANES)


def denominator(graph: Bigram, likelihoods: Array) -> tuple[Array, Array]:
    """For frames by states by rows: the log of each row's sum over all paths, and each state's posterior."""
    frames, states, rows = likelihoods.shape
    require(states == len(graph.unigram) and rows % LANES == 0, "the likelihoods do not fit the bigram")
    flat = floats(likelihoods).reshape(frames, -1)
    totals = np.empty((frames, rows), np.float32)
    posteriors = np.empty_like(flat)
    _forward_backward(graph, flat, posteriors, totals, np.zeros((2, states * rows), np.float32))
    return floats(np.log(totals).sum(axis=0)), posteriors.reshape(likelihoods.shape)
