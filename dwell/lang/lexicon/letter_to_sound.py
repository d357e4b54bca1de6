"""Guess pronunciations from a lexicon's own."""

import unicodedata
from collections.abc import Iterable, Sequence

from dwell.lang.lexicon.graphones import Transducer, learn_graphones

ORDER = 6


def letters_of(word: str) -> str:
    return unicodedata.normalize("NFD", word.lower().replace("\u2019", "'"))


class LetterToSound:
    def __init__(self, entries: Iterable[tuple[str, Sequence[str]]]) -> None:
        model = learn_graphones(((letters_of(word), phones) for word, phones in entries), ORDER)
        self._transducer = model and Transducer(model)

    def guess(self, word: str) -> list[str]:
        """Nothing for a word with a letter that the lexicon never uses. An unknown accent is passed over."""
        if not (transducer := self._transducer):
            return []
        letters = letters_of(word)
        return transducer.best(
            [letter for letter in letters if transducer.knows(letter) or unicodedata.category(letter)[0] not in "MP"]
        )
