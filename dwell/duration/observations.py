"""Dwells as they were observed in alignments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, offsets
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL, is_speech, label_of
from dwell.models.alignments import Segmentation

COVERAGES = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 1.0)


class Observations(NamedTuple):
    """One row for each unit that is not a pause or a noise, in order."""

    contexts: Array
    dwells: Array  # units x states
    utterances: Array

    @classmethod
    def of(cls, alignments: Sequence[Array], states: int) -> "Observations":
        starts = offsets([len(codes) for codes in alignments])
        parts = Segmentation.of(np.concatenate(alignments), starts)
        speech = is_speech(parts.symbols)
        utterances = np.searchsorted(starts, parts.starts[:-1], side="right") - 1
        contexts = parts.contexts[speech]
        contexts[:, ::2] *= contexts[:, ::2] >= FIRST_SPEECH_LABEL  # To a neighbour, a noise is a pause.
        return cls(contexts, parts.dwells(states)[speech], utterances[speech])

    @property
    def labels(self) -> Array:
        return label_of(self.contexts[:, 1])

    @property
    def lengths(self) -> Array:
        return np.asarray(self.dwells.sum(axis=1, dtype=np.float64))
