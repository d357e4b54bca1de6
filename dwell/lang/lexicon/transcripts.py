"""Bring transcripts into the lexicon's spelling. The lexicon guides every step: what it lists is never changed."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.corpus.utterances import Corpus
from dwell.errors import InputError, first_few
from dwell.lang.lexicon.entries import TAG, Lexicon, Pronunciation
from dwell.lang.lexicon.headwords import Headwords
from dwell.lang.lexicon.letters import listed_letters
from dwell.lang.text.chinese_numerals import chinese_readings
from dwell.lang.text.han import HAN_RUN, simplified, traditional
from dwell.lang.text.numerals import LONGEST_NUMERAL, NumberReader
from dwell.lang.text.punctuation import (
    APOSTROPHES,
    JOINING,
    core_of,
    is_punctuation,
    split_at_punctuation,
    without_invisible,
)
from dwell.lang.text.unspaced import UNSPACED, Cut, cut_into_words

# A tag stands apart, or against punctuation or Chinese. Switchboard's `th[e]-` is part of a word.
_TAG_APART = re.compile(f"(?<![A-Za-z])({TAG.pattern})(?![A-Za-z])")
_LONGEST_TAG = 4  # words
_MOST_MARKS = 4  # On one side of a headword.
_DIGIT = re.compile(r"\d")
MOST_UNKNOWN = 0.5

Reading = tuple[str, ...]


class WrittenWord(NamedTuple):
    """What the user wrote as one word, and the lexicon's words for it: `26` is `twenty six`."""

    label: str  # Without the punctuation around it. Empty where no spaces show what was written as one.
    words: Reading
    other_readings: Sequence[Reading] = ()  # Of a numeral.

    @property
    def any_words(self) -> list[str]:
        """Those of all its readings."""
        return [word for reading in (self.words, *self.other_readings) for word in reading]

    @property
    def shown(self) -> str:
        return self.label or " ".join(self.words)


def _words_of(written: Iterable[WrittenWord]) -> Reading:
    return tuple(word for one in written for word in one.words)


def _shared_start(readings: Sequence[Reading]) -> int:
    """The number of words that all the readings start with, each of them keeping one."""
    same = itertools.takewhile(lambda words: len(set(words)) == 1, zip(*readings, strict=False))
    return min(len(list(same)), min(map(len, readings)) - 1)


class Speller:
    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self._headwords = Headwords(lexicon)
        self.find = self._headwords.find
        self._longest_phrase = max((phrase.count("_") + 1 for phrase in lexicon.phrases), default=0)
        self._numbers = NumberReader(self._sayable, lexicon.language)
        # Where letters serve as phones, any word can be pronounced as it stands, and symbols are silent.
        self._is_by_letter = lexicon.digraphs is not None
        self._letters = listed_letters(lexicon.digraphs or {}) if self._is_by_letter else ""

    def add(self, word: str, ways: list[Pronunciation]) -> None:
        self.lexicon.entries[word] = ways
        self._headwords.add(word)

    def _sayable(self, word: str) -> str | None:
        """Its headword, if it has one or is sure to get one."""
        return self.find(word) or (word if self.lexicon.language else None)

    @functools.cached_property
    def _is_chinese(self) -> bool:
        return sum(bool(HAN_RUN.match(word)) for word in self.lexicon.entries) > len(self.lexicon.entries) / 2

    def spell(self, tokens: Iterable[str]) -> list[str]:
        """The lexicon's words. A numeral gets its likeliest reading."""
        return list(_words_of(self.read(tokens)))

    def spoken_words(self, tokens: Iterable[str]) -> list[str]:
        return [word for word in self.spell(tokens) if not self.lexicon.is_filler(word)]

    def read(self, tokens: Iterable[str]) -> list[WrittenWord]:
        tokens = [token for token in tokens if token not in ("<s>", "</s>")]
        if not all(token in self.lexicon for token in tokens):
            tokens = list(self._with_tags_apart(tokens))
        written = list[WrittenWord]()
        start = 0
        while start < len(tokens):
            if several := self._phrase_at(tokens, start) or self._amount_at(tokens, start):
                length, joined = several
                written.append(joined)
                start += length
            else:
                written += self._read_token(tokens[start])
                start += 1
        return written

    def _with_tags_apart(self, tokens: Iterable[str]) -> Iterator[str]:
        """`[door slams]` becomes one token."""
        for index, part in enumerate(_TAG_APART.split(" ".join(tokens))):
            words = part.split()
            is_tag = index % 2 == 1 and len(words) <= _LONGEST_TAG
            yield from [" ".join(words)] if is_tag else words

    def _phrase_at(self, tokens: list[str], start: int) -> tuple[int, WrittenWord] | None:
        """The longest headword of several tokens, and their number."""
        for length in range(min(self._longest_phrase, len(tokens) - start), 1, -1):
            found = self._among_marks("_".join(tokens[start : start + length]))
            if found and found.words[0] in self.lexicon.phrases:
                return length, found._replace(label=found.label.replace("_", " "))
        return None

    def _amount_at(self, tokens: list[str], start: int) -> tuple[int, WrittenWord] | None:
        """A numeral of several tokens, such as `$2.5 million` or the French `1 000`, and their number."""
        if tokens[start] in self.lexicon or not _DIGIT.search(tokens[start]):
            return None
        for length in range(min(LONGEST_NUMERAL, len(tokens) - start), 1, -1):
            if found := self._numeral(" ".join(tokens[start : start + length])):
                return length, found
        return None

    def _core(self, token: str) -> tuple[int, int]:
        return core_of(token, "PS" if self._is_by_letter else "P", self._letters)

    def _among_marks(self, token: str) -> WrittenWord | None:
        """The longest headword that only marks surround. In `(U.S.),` and `thri:,` some of them are its own."""
        start, end = self._core(token)
        firsts = range(max(start - _MOST_MARKS, 0), start + 1)
        lasts = range(min(end + _MOST_MARKS, len(token)), end - 1, -1)
        for first, last in sorted(itertools.product(firsts, lasts), key=lambda span: span[0] - span[1]):
            if start < end and (headword := self.find(token[first:last])):
                return WrittenWord(token[first:last], (headword,))
        return None

    def _read_token(self, token: str) -> list[WrittenWord]:
        if headword := self.find(token):
            return [WrittenWord(token, (headword,))]
        if TAG.fullmatch(token):
            tag = token.replace(" ", "_")
            return [WrittenWord(token, (self.find(tag) or tag,))]
        start, end = self._core(token)
        bare = token[start:end]
        if not bare:
            return []
        if found := self._among_marks(token) or self._numeral(token):
            return [found]
        parts = split_at_punctuation(token, self._letters)
        if len(parts) > 1:
            return [written for part in parts for written in self._read_token(part)]
        as_it_is = [WrittenWord(bare, (without_invisible(bare),))]
        if self._is_by_letter:
            cut = self._unspaced_words(bare) if UNSPACED.search(bare) else []
            return cut if cut and all(word in self.lexicon for word in _words_of(cut)) else as_it_is
        if _DIGIT.search(bare) and (said := self._with_numerals(token, bare)):
            return said
        if UNSPACED.search(bare):
            return self._unspaced_words(bare)
        return self._known_parts(bare) or as_it_is

    def _numeral(self, token: str) -> WrittenWord | None:
        if self._is_by_letter or not _DIGIT.search(token) or self._is_chinese:
            return None
        bare = re.sub(r"^[^\w$£€-]+|[^\w%$£€]+$", "", without_invisible(token))
        readings = self._numbers.readings(bare)
        return WrittenWord(bare, readings[0], readings[1:]) if readings else None

    def _listed_reading(self, token: str) -> list[Reading]:
        headword = self._sayable(token)
        return [(headword,)] if headword else []

    def _with_numerals(self, token: str, bare: str) -> list[WrittenWord]:
        """Digits among other things, as in `3:30`, `26-year-old` or `26度`. Nothing if a word is lacking."""
        if self._is_chinese:
            return self._chinese_numerals(token)
        parts = re.findall(r"\d+(?:[.,]\d+)*|[^\W\d]+", without_invisible(bare))
        ways = [self._numbers.readings(part) or self._listed_reading(part) for part in parts]
        if not all(ways):
            return []
        choices = itertools.islice(itertools.product(*ways), self._numbers.MOST_READINGS)
        likeliest, *others = (tuple(itertools.chain(*choice)) for choice in choices)
        return [WrittenWord(bare, likeliest, others)]

    def _chinese_numerals(self, token: str) -> list[WrittenWord]:
        """Only the words in which the readings differ are left to be chosen."""
        texts = chinese_readings(token)
        if _DIGIT.search(texts[0]) or not (likeliest := self._read_token(texts[0])):
            return []
        others = (_words_of(self._read_token(text)) for text in texts[1:])
        usable = (words for words in others if all(word in self.lexicon for word in words))
        readings = list(dict.fromkeys([_words_of(likeliest), *usable]))
        if len(readings) == 1:
            return likeliest
        before = _shared_start(readings)
        after = _shared_start([words[before:][::-1] for words in readings])
        words, *rest = (words[before : len(words) - after] for words in readings)
        singly = [WrittenWord(word, (word,)) for word in readings[0]]
        return [*singly[:before], WrittenWord("", words, rest), *singly[len(singly) - after :]]

    def _known_parts(self, bare: str) -> list[WrittenWord]:
        """Cut at any punctuation, if the lexicon has every part. What only hyphens join keeps one label."""
        marks = "".join(character for character in bare if is_punctuation(character) and character not in APOSTROPHES)
        if not marks:
            return []
        parts = list(filter(None, re.split(f"[{re.escape(marks)}]+", bare)))
        words = [word for word in map(self.find, parts) if word]
        if len(words) < len(parts):
            return []
        if set(marks) <= set(JOINING):
            return [WrittenWord(bare, tuple(words))]
        return [WrittenWord(part, (word,)) for part, word in zip(parts, words, strict=True)]

    def _exactly(self, word: str) -> str | None:
        return word if word in self.lexicon.entries else None

    def _cuts(self, text: str) -> list[Cut]:
        """Chinese is tried in its other script too, if the lexicon knows more of that."""
        find = self._exactly if HAN_RUN.fullmatch(text) else self.find
        ways = [cut_into_words(text, find)]
        if HAN_RUN.search(text) and not all(cut.headword for cut in ways[0]):
            ways += [cut_into_words(other(text), find) for other in (simplified, traditional)]
        return min(ways, key=lambda cuts: sum(cut.headword is None for cut in cuts))

    def _unspaced_words(self, bare: str) -> list[WrittenWord]:
        text = without_invisible(bare)
        written = []
        for start, end, headword in self._cuts(text):
            part = text[start:end]
            if headword or (UNSPACED.search(part) and not is_punctuation(part[0])):
                written.append(WrittenWord(part, (headword or part,)))
            else:  # Punctuation, a numeral, or a word of another script.
                written += self._read_token(part)
        return written


def check_coverage(transcripts: Sequence[Sequence[str]], lexicon: Lexicon, data: Corpus, output: Path) -> Counter[str]:
    """Count the words that the lexicon lacks. A few are a warning on `data`; most are an error."""
    guessed = frozenset() if lexicon.language else lexicon.guessed
    counts = Counter(word for words in transcripts for word in words if word not in lexicon or word in guessed)
    listed = (word for word in counts if lexicon.is_filler(word) or (lexicon.automatic and HAN_RUN.fullmatch(word)))
    unknown = counts - Counter({word: counts[word] for word in listed})
    total = sum(map(len, transcripts))
    where = data.path / "text" if (data.path / "text").is_file() else data.path
    common = first_few((word for word, _ in unknown.most_common(5)), separator=" ")
    found = f"{unknown.total()} of {total} words are not in the lexicon, such as {common}"
    if sum(count for word, count in unknown.items() if word not in lexicon) > MOST_UNKNOWN * total:
        raise InputError(where, None, found, "Check that the lexicon has this language, script and encoding")
    if unknown:
        data.warnings.append(f"{where}: {found}; see {output / 'oov.txt'}")
    return unknown
