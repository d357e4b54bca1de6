"""What errors are counted in: words, characters or syllables."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from dwell.lang.lexicon.entries import TAG, Lexicon
from dwell.lang.text.case import caseless, has_turkic_case
from dwell.lang.text.unspaced import UNSPACED

UNITS = ("word", "character", "syllable")
LONGEST_LONE_WORD = 4  # Characters, in a script without spaces. More are a sentence.
_UNSPACED = UNSPACED.pattern.strip("[]")
_CHARACTER = re.compile(f"[{_UNSPACED}]|[^{_UNSPACED}]+")

Tokeniser = Callable[[Sequence[str]], list[str]]


def tokeniser(unit: str, lexicon: Lexicon) -> Tokeniser:
    """Fillers are never scored. In an unspaced script a run of Latin letters is one character, as in sclite."""
    unspaced = _are_mostly_unspaced(lexicon.entries)

    def pieces(word: str) -> list[str]:
        if unit == "character":
            return _CHARACTER.findall(word) if unspaced else list(word)
        if unit == "syllable" and word in lexicon:
            return ["_".join(syllable) for syllable in lexicon.entries[word][0].syllables]
        return [word]

    return lambda words: [piece for word in words if not lexicon.is_filler(word) for piece in pieces(word)]


def plain_tokeniser(unit: str, references: Mapping[str, Sequence[str]]) -> Tokeniser:
    """For words or characters, with no lexicon. Nothing is left out."""
    if unit == "word":
        return list
    pieces = _CHARACTER.findall if _are_mostly_unspaced(list(itertools.chain(*references.values()))) else list
    return lambda words: [piece for word in words for piece in pieces(word)]


def _are_mostly_unspaced(words: Collection[str]) -> bool:
    return sum(bool(UNSPACED.search(word)) for word in words) > len(words) / 2


def default_unit(references: Mapping[str, Sequence[str]]) -> str:
    """Characters for running text in a script without spaces, where word boundaries are arbitrary."""
    is_unspaced = _are_mostly_unspaced([word for words in references.values() for word in words])
    sentences = (len(words) > 1 or len("".join(words)) > LONGEST_LONE_WORD for words in references.values())
    is_running_text = sum(sentences) > len(references) / 10
    return "character" if is_unspaced and is_running_text else "word"


def _plain_words(word: str, is_turkic: bool) -> list[str]:
    letters = caseless(word, is_turkic).replace("’", "'") if not TAG.fullmatch(word) else ""
    spaced = (" " if unicodedata.category(letter)[0] == "P" and letter != "'" else letter for letter in letters)
    return re.sub(r"\B'|'\B", "", "".join(spaced)).split()


def normaliser(vocabulary: Iterable[str]) -> Tokeniser:
    """To small letters, with no punctuation but an apostrophe inside a word. A tag such as [noise] is no word."""
    plain = functools.cache(functools.partial(_plain_words, is_turkic=has_turkic_case(set(vocabulary))))
    return lambda words: [part for word in words for part in plain(word)]
