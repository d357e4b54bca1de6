"""The units that a model knows, and words spelt in them.

A *label* numbers a phone or a syllable. A *symbol* is a label with three bits for its place in the word.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dwell.compiled import helper
from dwell.lang.lexicon.entries import Lexicon, Pronunciation
from dwell.lang.lexicon.phones import NOISE, PAUSE, Syllable, split_tone

WORD_START = 1
SYLLABLE_END = 2
WORD_END = 4
PLACES = 8
PAUSE_LABEL = 0
NOISE_LABEL = 1
FIRST_SPEECH_LABEL = 2
PAUSE_SYMBOL = PAUSE_LABEL * PLACES
NOISE_SYMBOL = NOISE_LABEL * PLACES + WORD_START + SYLLABLE_END + WORD_END


# These take a number or an array, in Python or in a kernel.
@helper
def label_of(symbol: Any) -> Any:
    return symbol // PLACES


@helper
def place_of(symbol: Any) -> Any:
    return symbol % PLACES


@helper
def is_speech(symbol: Any) -> Any:
    """Neither a pause nor a noise."""
    return label_of(symbol) >= FIRST_SPEECH_LABEL


def toneless(syllable: Syllable) -> Syllable:
    return tuple(split_tone(phone)[0] for phone in syllable)


@dataclass(frozen=True)
class Units:
    """A syllable's name is its phones with spaces between them."""

    names: tuple[str, ...]
    whole_syllables: bool = False
    tones: bool = True

    @classmethod
    def of(cls, lexicon: Lexicon, whole_syllables: bool = False, tones: bool = True) -> "Units":
        names = lexicon.phones
        if whole_syllables:
            names = {" ".join(syllable if tones else toneless(syllable)) for syllable in lexicon.syllables}
        return cls((PAUSE, NOISE, *sorted(names)), whole_syllables, tones)

    @functools.cached_property
    def labels(self) -> dict[str, int]:
        return {name: label for label, name in enumerate(self.names)}

    def _names_in(self, syllable: Syllable) -> Sequence[str]:
        if not self.whole_syllables:
            return syllable
        name = " ".join(syllable if self.tones else toneless(syllable))
        return [name if name in self.labels else " ".join(syllable)]  # Format 1 knew only digits as tones.

    def spell(self, pronunciation: Pronunciation) -> tuple[int, ...] | None:
        """The symbols of a word, or None if it needs a unit that the model lacks."""
        symbols = []
        for syllable in pronunciation.syllables:
            for name in self._names_in(syllable):
                if name not in self.labels:
                    return None
                symbols.append(self.labels[name] * PLACES)
            symbols[-1] += SYLLABLE_END
        symbols[0] += WORD_START
        symbols[-1] += WORD_END
        return tuple(symbols)

    def lacks(self, pronunciation: Pronunciation) -> list[str]:
        """The phones, or the whole syllables, that keep a word from being spelt."""
        parts = pronunciation.syllables if self.whole_syllables else [(phone,) for phone in pronunciation.phones]
        return [" ".join(part) for part in dict.fromkeys(parts) if self.spell(Pronunciation((part,))) is None]

    def spellings(self, lexicon: Lexicon, word: str) -> dict[tuple[int, ...], float]:
        """Each distinct way to say a word, with its probability."""
        found: dict[tuple[int, ...], float] = {}
        for pronunciation in lexicon.entries.get(word, ()):
            if symbols := self.spell(pronunciation):
                found[symbols] = max(found.get(symbols, 0), pronunciation.probability)
        return found
