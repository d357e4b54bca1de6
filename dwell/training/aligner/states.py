"""The aligner's states, and which of them learn from one another."""

from collections.abc import Collection, Sequence

import numpy as np

from dwell.arrays import Array
from dwell.lang.lexicon.manners import manners_of
from dwell.lang.lexicon.phones import base_letters
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL, NOISE_LABEL, PAUSE_LABEL, Units, label_of
from dwell.training.trees import families

# A pause and a filler have one state each, which has their label's number.
PAUSE_STATE = PAUSE_LABEL
FILLER_STATE = NOISE_LABEL
FIRST_SPEECH_STATE = FIRST_SPEECH_LABEL
QUIET, UNKNOWN, VOWEL, CONSONANT = range(4)


class PhoneStates:
    """The tones of a phone share its states."""

    def __init__(self, units: Units, nuclei: Collection[str], per_phone: int) -> None:
        self.per_phone = per_phone
        phone_numbers = families(units) - FIRST_SPEECH_LABEL
        self.of_label = FIRST_SPEECH_STATE + phone_numbers[:, None] * per_phone + np.arange(per_phone)
        self.of_label[PAUSE_LABEL] = PAUSE_STATE
        self.of_label[NOISE_LABEL] = FILLER_STATE
        self.count = int(self.of_label.max()) + 1

        speech = self.of_label[FIRST_SPEECH_LABEL:]
        names = units.names[FIRST_SPEECH_LABEL:]
        # For each state: its broad class, and the numbers that it shares with those of its manner and its letters.
        self.classes = np.full(self.count, CONSONANT)
        self.classes[speech[[name in nuclei for name in names]]] = VOWEL
        self.classes[PAUSE_STATE] = QUIET
        self.classes[FILLER_STATE] = UNKNOWN
        self.manners = self._shared_by(list(manners_of(names, nuclei).values()))
        self.letters = self._shared_by(list(map(base_letters, names)))

    def _shared_by(self, keys: Sequence[str | int]) -> Array:
        """`keys` has one for each label of speech. Those with one key share a number for each of their states."""
        _, numbers = np.unique(keys, return_inverse=True)
        shared = np.arange(self.count)
        places = np.arange(self.per_phone)
        shared[self.of_label[FIRST_SPEECH_LABEL:]] = FIRST_SPEECH_STATE + numbers[:, None] * self.per_phone + places
        return shared

    def of(self, symbols: Sequence[int]) -> Array:
        """Those of a pronunciation, in order."""
        return np.asarray(self.of_label[label_of(np.array(symbols))].ravel())
