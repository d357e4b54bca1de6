"""A user's list of words to add, or of phrases to listen for: one on each line."""

import itertools
import json
import re
from collections.abc import Iterable, Sequence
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
MOST_READINGS = 16
MOST_LETTERS_FOR_A_PHONE = 3  # In a word's spelling.
MOST_DOUBTFUL_FIELDS = 2  # More short words than this, all of them phones and one a vowel, are phones.
_JSON_LIST = re.compile(r'[\[{]\s*"')
_GRAMMAR = re.compile(r"\s\|\s|\w\|\w|>\s*=|^#JSGF")
WordList = Path | Iterable[str]  # A file, or its lines.


class Listed(NamedTuple):
    label: str
    words: Reading  # As the lexicon has them.
    ways: Sequence[Sequence[Pronunciation]]  # Each has one for every word.


class _Line(NamedTuple):
    number: int
    text: str
    phones: Sequence[str] = ()


def _name_of(source: WordList) -> Path | str:
    return source if isinstance(source, Path) else "the list"


def _json_entries(source: WordList, lines: Sequence[_Line]) -> list[_Line]:
    """As Vosk takes them. Its `[unk]` stands for all other speech, which needs no entry here."""
    try:
        entries = json.loads("\n".join(line.text for line in lines))
        return [_Line(lines[0].number, entry.strip()) for entry in entries if entry.strip() not in ("", "[unk]")]
    except (ValueError, AttributeError, RecursionError):
        raise InputError(_name_of(source), None, "is no JSON list of strings", "Write one entry on each line") from None


class ListReader:
    """It adds the words that it reads to the lexicon, in place."""

    def __init__(self, lexicon: Lexicon, units: Units, encoding: str = "") -> None:
        self._lexicon = lexicon
        self._units = units
        self._encoding = encoding
        self._speller = Speller(lexicon)
        self._phones = {phone for name in units.names for phone in name.split()}
        self._toneless = {split_tone(phone)[0] for phone in self._phones}

    def _lines(self, source: WordList) -> list[_Line]:
        numbered = list(read_lines(source, self._encoding) if isinstance(source, Path) else enumerate(source, 1))
        for _, text in numbered:
            if not isinstance(text, str):
                raise DwellError(f"a list of words or phrases holds {excerpt(repr(text))}. Give strings.")
        lines = [_Line(number, line.strip()) for number, line in numbered if line.strip()]
        lines = [line for line in lines if not line.text.startswith("# ")]
        if _JSON_LIST.match("".join(line.text for line in lines[:2])):
            lines = _json_entries(source, lines)
        for line in lines:
            if (
                len(line.text.partition("\t")[0].split(maxsplit=limits.PHONES_PER_WORD + 1))
                > limits.PHONES_PER_WORD + 1
            ):
                cause = f"the entry is over the limit of {limits.PHONES_PER_WORD} words or phones"
                raise InputError(_name_of(source), line.number, cause, "Write one on each line")
        return lines

    def _with_phones_apart(self, line: _Line, source: WordList) -> _Line:
        """After a tab; or else after the first word, if what follows it can only be phones."""
        word, has_tab, rest = line.text.partition("\t")
        if has_tab:
            return _Line(line.number, word.strip(), tokens(rest))
        word, *fields = tokens(line.text)
        like_phones = sum(field == "." or split_tone(field)[0] in self._toneless for field in fields)
        if 2 * like_phones <= len(fields):
            return line
        if all(len(field) == 1 or self._speller.find(field) for field in fields):
            has_vowel = not self._lexicon.nuclei.isdisjoint(fields)
            if not has_vowel or len(word) > MOST_LETTERS_FOR_A_PHONE * len(fields):
                return line  # Such as `Plan B`.
            if len(fields) <= MOST_DOUBTFUL_FIELDS:
                cause = f"{excerpt(line.text)} may be a word and its phones, or an entry of several words"
                remedy = "Put a tab before the phones, or join the words with hyphens"
                raise InputError(_name_of(source), line.number, cause, remedy)
        return _Line(line.number, word, fields)

    def _guess(self, lines: Sequence[_Line]) -> None:
        texts = [tokens(line.text) for line in lines if not line.phones]
        add_chinese_words(self._lexicon, (word for text in texts for word in chinese_words(text)))
        written = (word for text in texts for word in self._speller.read(text))
        unknown = [word for each in written for word in each.any_words if word not in self._lexicon]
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
        return Listed(word, (word,), [[way]])

    def _pronounced(self, label: str, words: Reading) -> Listed:
        choices = [[way for way in self._lexicon.entries.get(word, ()) if self._units.spell(way)] for word in words]
        return Listed(
            label, words, list(filter(None, itertools.islice(itertools.product(*choices), MOST_PRONUNCIATIONS)))
        )

    def _spelt(self, line: _Line) -> list[Listed]:
        """Once for each way in which its numerals can be read out."""
        if _GRAMMAR.search(line.text):
            raise DwellError("looks like a rule of a grammar, which is not read")
        written = self._speller.read(tokens(line.text))
        choices = itertools.product(*([each.words, *each.other_readings] for each in written))
        readings = (
            tuple(word for words in choice for word in words if not self._lexicon.is_filler(word))
            for choice in itertools.islice(choices, MOST_READINGS)
        )
        label = " ".join(tokens(line.text))
        listed = [each for words in readings if (each := self._pronounced(label, words)).ways]
        if not listed:
            raise DwellError("has no pronunciation in the model's units, and none can be guessed")
        return listed

    def _read(self, source: WordList, lines: Sequence[_Line], remedy: str) -> list[Listed]:
        if not lines:
            raise InputError(_name_of(source), None, "lists nothing", "Write one on each line")
        problems = list[DwellError]()
        listed = []
        self._guess(lines)
        for line in lines:
            try:
                listed += [self._given(line)] if line.phones else self._spelt(line)
            except DwellError as error:
                problems.append(InputError(_name_of(source), line.number, f"{excerpt(line.text)} {error}", remedy))
        raise_all(problems)
        return listed

    def words(self, source: WordList) -> list[Listed]:
        """One that the lexicon knows is written as the lexicon has it."""
        lines = [self._with_phones_apart(line, source) for line in self._lines(source)]
        listed = self._read(source, lines, "Write the word, a tab, and its phones")
        return [each._replace(label=each.words[0]) if self._is_respelt(each) else each for each in listed]

    def _is_respelt(self, listed: Listed) -> bool:
        is_guessed = listed.words[0] in self._lexicon.guessed or self._lexicon.digraphs is not None
        return len(listed.words) == 1 and not is_guessed and self._speller.find(listed.label) == listed.words[0]

    def phrases(self, source: WordList) -> list[Listed]:
        return self._read(
            source, self._lines(source), "Write each phrase out in words, and add those with their phones"
        )
