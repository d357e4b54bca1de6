"""Find the headword that a written word stands for."""

import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable

from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.text.case import caseless, has_turkic_case
from dwell.lang.text.punctuation import without_invisible

# Marks that a writer may leave out: Hebrew's, Arabic's and Syriac's vowels, the tatweel, and Cyrillic's stress.
_OPTIONAL_MARKS = re.compile(
    "[\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7\u0610-\u061a\u0640\u064b-\u0652\u0656-\u065f\u0670"
    "\u06d6-\u06dc\u06df-\u06e8\u06ea-\u06ed\u0730-\u074a]|(?<=[\u0400-\u04ff])[\u0300\u0301]"
)


def _visible(word: str) -> str:
    return unicodedata.normalize("NFC", without_invisible(word)).replace("\u2019", "'")


def _in_any_case(word: str) -> str:
    return word.lower() if word.isascii() else caseless(unicodedata.normalize("NFKC", _visible(word)))


def _in_any_turkic_case(word: str) -> str:
    return caseless(_visible(word), is_turkic=True)


def _unmarked(word: str) -> str:
    return _OPTIONAL_MARKS.sub("", _in_any_case(word))


class Headwords:
    """An exact match comes first. Then a word is compared ever more loosely, for as long as only one headword fits."""

    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        self._indexes: dict[Callable[[str], str], dict[str, list[str]]] = {}

    def _fitting(self, word: str, loosen: Callable[[str], str]) -> list[str]:
        if loosen not in self._indexes:
            index = defaultdict(list)
            for headword in self._lexicon.entries:
                if loosen in (_in_any_case, _in_any_turkic_case) or not headword.isascii():
                    index[loosen(headword)].append(headword)
            self._indexes[loosen] = index
        return self._indexes[loosen].get(loosen(word), [])

    @functools.cached_property
    def _is_turkic(self) -> bool:
        return has_turkic_case(self._lexicon.entries)

    def _case_rules(self, word: str) -> list[Callable[[str], str]]:
        if word.isascii() and "i" not in word.lower():
            return [_in_any_case]
        if self._is_turkic:
            return [_in_any_turkic_case, _in_any_case]
        return [_in_any_case] if word.isascii() else [_in_any_case, _in_any_turkic_case]

    def add(self, headword: str) -> None:
        for loosen, index in self._indexes.items():
            index[loosen(headword)].append(headword)

    def find(self, word: str) -> str | None:
        if word in self._lexicon:
            return word
        if (visible := _visible(word)) in self._lexicon:
            return visible
        if not visible:
            return None
        if alike := self._fitting(word, _visible):
            return alike[0]
        if self._lexicon.keeps_case:
            return None
        for loosen in self._case_rules(word):
            if alike := self._fitting(word, loosen):
                return alike[0] if len(set(map(_visible, alike))) == 1 else None
        # Where letters serve as phones, a vowel mark is one too.
        if word.isascii() or self._lexicon.digraphs is not None:
            return None
        alike = self._fitting(word, _unmarked)
        plain = [headword for headword in alike if not _OPTIONAL_MARKS.search(headword)]
        choices = plain or alike
        return choices[0] if len(choices) == 1 else None
