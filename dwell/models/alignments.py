"""Alignments: one integer per frame, which holds the symbol, the state, and whether a unit starts there.

They name no tied state, so one model's alignment can train another with a different tree.
"""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers
from dwell.lang.units import PAUSE_LABEL, label_of
from dwell.models.tree import Tree

STATE_CODES = 16


def encode(symbols: Array, states: Array, starts: Array) -> Array:
    return integers((symbols * STATE_CODES + states) * 2 + starts)


def encode_units(symbols: Array, lengths: Array, states: Array) -> Array:
    """From each unit's symbol and length, and each frame's state."""
    starts = np.zeros(len(states), np.int32)
    starts[np.cumsum(lengths) - lengths] = 1
    return encode(np.repeat(symbols, lengths), states, starts)


class Segmentation(NamedTuple):
    """An alignment taken apart. Several utterances may follow one another."""

    contexts: Array  # per unit: left label, symbol, right label
    starts: Array  # per unit, and the end of the last
    units: Array  # per frame
    states: Array  # per frame

    @classmethod
    def of(cls, codes: Array, utterance_starts: Array | None = None) -> "Segmentation":
        starts = np.flatnonzero(codes & 1)
        symbols = codes[starts] // (2 * STATE_CODES)
        contexts = np.full((len(starts), 3), PAUSE_LABEL, np.int32)
        contexts[1:, 0] = label_of(symbols[:-1])
        contexts[:, 1] = symbols
        contexts[:-1, 2] = label_of(symbols[1:])
        if utterance_starts is not None:
            firsts = np.searchsorted(starts, utterance_starts[1:-1])
            contexts[firsts, 0] = contexts[firsts - 1, 2] = PAUSE_LABEL
        return cls(contexts, np.append(starts, len(codes)), np.cumsum(codes & 1) - 1, codes // 2 % STATE_CODES)

    @property
    def symbols(self) -> Array:
        return self.contexts[:, 1]

    @property
    def lengths(self) -> Array:
        return np.diff(self.starts)

    def tied_states(self, tree: Tree) -> Array:
        return np.asarray(tree.tied_states(self.contexts)[self.units, self.states])

    def dwells(self, states: int) -> Array:
        """Units by states: the frames spent in each."""
        count = len(self.contexts)
        return np.bincount(self.units * states + self.states, minlength=count * states).reshape(count, states)
