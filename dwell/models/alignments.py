"""Alignments: one integer per frame, which holds the symbol, the state, and whether a unit starts there.

They name no tied state, so one model's alignment can train another with a different tree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers, offsets
from dwell.lang.lexicon.units import PAUSE_LABEL, is_speech, label_of
from dwell.models.tree import CENTRE, LEFT, RIGHT, Tree

STATE_CODES = 16
HALVES = 2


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
        starts_a_unit = codes & 1
        starts = np.flatnonzero(starts_a_unit)
        symbols = codes[starts] // (2 * STATE_CODES)
        contexts = np.full((len(starts), 3), PAUSE_LABEL, np.int32)
        contexts[1:, LEFT] = label_of(symbols[:-1])
        contexts[:, CENTRE] = symbols
        contexts[:-1, RIGHT] = label_of(symbols[1:])
        if utterance_starts is not None:  # The edge of an utterance counts as a pause.
            first_units = np.searchsorted(starts, utterance_starts[1:-1])
            contexts[first_units, LEFT] = PAUSE_LABEL
            contexts[first_units - 1, RIGHT] = PAUSE_LABEL
        return cls(
            contexts=contexts,
            starts=np.append(starts, len(codes)),
            units=np.cumsum(starts_a_unit) - 1,
            states=codes // 2 % STATE_CODES,
        )

    @classmethod
    def of_several(cls, alignments: Sequence[Array]) -> "Segmentation":
        return cls.of(np.concatenate(alignments), offsets([len(codes) for codes in alignments]))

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


def in_halves(codes: Array, step: int) -> Array:
    """The same units with two states each: a first half of at least a `step`, and the rest.

    So whichever frames the steps fall on, a unit has one in its first state. Of a pause that has only the first step.
    """
    parts = Segmentation.of(codes)
    first_lengths = np.maximum((parts.lengths + 1) // 2 * is_speech(parts.symbols), step)
    is_second = np.arange(len(codes)) >= (parts.starts[:-1] + first_lengths)[parts.units]
    return encode_units(parts.symbols, parts.lengths, is_second)
