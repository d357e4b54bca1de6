"""A user's list of words to add, or of phrases to listen for: one on each line."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell import limits
from dwell.errors import DwellError, InputError, excerpt, first_few, raise_all
from dwell.io.files.text import read_lines, tokens
from dwell.lang.lexicon.entries import Lexicon, Pronunciation
from dwell.lang.lexicon.guessing import Guesser
from dwell.lang.lexicon.phones import split_tone
from dwell.lang.lexicon.pinyin import add_chinese_words, chinese_words
from dwell.lang.lexicon.transcripts import Reading, Speller
from dwell.lang.lexicon.units import Units

MOST_PRONUNCIATIONS = 8  # Of several words together.
WordList = Path | Iterable[str]  # A file, or its lines.


class Listed(NamedTuple):
    label: str
    words: Reading  # As the lexicon has them.
    ways: Sequence[Pronunciation]  # Of all its words, as if they were one.


class _Line(NamedTuple):
    number: int
    text: str
    phones: Sequence[str] = ()


class ListReader:
    """It adds the words that it reads to the lexicon, in place."""

    def __init__(self, lexicon: Lexicon, units: Units, encoding: str = "") -> None:
        self._lexicon = lexicon
        self._units = units
        self._encoding = encoding
        self._speller = Speller(lexicon)
        self._phones = {phone for name in units.names for phone in name.split()}
        self._toneless = {split_tone(phone)[0] for phone in self._phones}

    def _lines(self, source: WordList) -> Iterator[_Line]:
        lines = read_lines(source, self._encoding) if isinstance(source, Path) else enumerate(source, 1)
        for number, line in lines:
            if not isinstance(line, str):
                raise DwellError(f"a list of words or phrases holds {excerpt(repr(line))}. Give strings.")
            if line.strip() and not line.lstrip().startswith("# "):
                yield _Line(number, line.strip())

    def _with_phones_apart(self, line: _Line) -> _Line:
        """After a tab; or else after the first word, if most of what follows it looks like phones."""
        word, has_tab, rest = line.text.partition("\t")
        if has_tab:
            return _Line(line.number, word.strip(), tokens(rest))
        word, *fields = tokens(line.text)
        like_phones = sum(field == "." or split_tone(field)[0] in self._toneless for field in fields)
        return _Line(line.number, word, fields) if 2 * like_phones > len(fields) else line

    def _guess(self, lines: Sequence[_Line]) -> None:
        texts = [tokens(line.text) for line in lines if not line.phones]
        add_chinese_words(self._lexicon, (word for text in texts for word in chinese_words(text)))
        unknown = [word for text in texts for word in self._speller.spell(text) if word not in self._lexicon]
        Guesser(self._speller, wanted=unknown).add(unknown)

    def _given(self, line: _Line) -> Listed:
        phones = line.phones
        if len(phones) > limits.PHONES_PER_WORD:
            raise DwellError(f"is over the limit of {limits.PHONES_PER_WORD} phones")
        runs = [tuple(run) for is_dot, run in itertools.groupby(phones, ".".__eq__) if not is_dot]
        way = Pronunciation(tuple(runs)) if "." in phones else self._lexicon.syllabified(phones)
        if lacking := self._units.lacks(way) if runs else ["."]:
            known = first_few(self._units.names[2:], 60, " ")
            raise DwellError(f"has {first_few(map(repr, lacking))}, which the model lacks. Its units are {known}")
        word = self._speller.find(line.text) or line.text
        self._speller.add(word, list(dict.fromkeys([way, *self._lexicon.entries.get(word, ())])))
        return Listed(word, (word,), [way])

    def _spelt(self, line: _Line) -> Listed:
        words = tuple(self._speller.spoken_words(tokens(line.text)))
        choices = [[way for way in self._lexicon.entries.get(word, ()) if self._units.spell(way)] for word in words]
        if not words or not all(choices):
            raise DwellError("has no pronunciation in the model's units, and none can be guessed")
        ways = [
            Pronunciation(
                syllables=tuple(syllable for way in choice for syllable in way.syllables),
                probability=math.prod(way.probability for way in choice),
            )
            for choice in itertools.islice(itertools.product(*choices), MOST_PRONUNCIATIONS)
        ]
        return Listed(" ".join(tokens(line.text)), words, ways)

    def _read(self, source: WordList, lines: Sequence[_Line], name: str, remedy: str) -> list[Listed]:
        shown = source if isinstance(source, Path) else name
        if not lines:
            raise InputError(shown, None, "lists nothing", "Write one on each line")
        problems = list[DwellError]()
        listed = []
        self._guess(lines)
        for line in lines:
            try:
                listed.append(self._given(line) if line.phones else self._spelt(line))
            except DwellError as error:
                problems.append(InputError(shown, line.number, f"{excerpt(line.text)} {error}", remedy))
        raise_all(problems)
        return listed

    def words(self, source: WordList) -> list[Listed]:
        """One that the lexicon knows is written as the lexicon has it."""
        lines = list(map(self._with_phones_apart, self._lines(source)))
        listed = self._read(source, lines, "add_words", "Write the word, and then its phones")
        return [each._replace(label=each.words[0]) if self._is_respelt(each) else each for each in listed]

    def _is_respelt(self, listed: Listed) -> bool:
        is_guessed = listed.words[0] in self._lexicon.guessed or self._lexicon.digraphs is not None
        return len(listed.words) == 1 and not is_guessed and self._speller.find(listed.label) == listed.words[0]

    def phrases(self, source: WordList) -> list[Listed]:
        return self._read(source, list(self._lines(source)), "phrases", "Add its words, with their phones")
