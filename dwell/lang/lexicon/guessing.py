"""Pronounce the words that a lexicon lacks: by pinyin, by their letters, by eSpeak NG, or by analogy with its own."""

import functools
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dwell import limits
from dwell.io.files.atomic import write_lines
from dwell.lang.lexicon.entries import Lexicon, lexicon_lines, read_lang, write_lang
from dwell.lang.lexicon.letters import fold, letter_phones, nearest_phones
from dwell.lang.lexicon.pinyin import add_chinese_words, chinese_words
from dwell.lang.lexicon.transcripts import MOST_UNKNOWN, Speller

if TYPE_CHECKING:
    from dwell.lang.lexicon.letter_to_sound import LetterToSound

GUESSED = "guessed.txt"
LEAST_ENTRIES = 20  # Fewer teach nothing about a spelling.
RUN_LETTERS = 4
WORDS_FOR_A_RUN = 400
OTHER_WORDS = 10_000


def _letter_runs(word: str) -> set[str]:
    marked = f" {word.lower()} "
    return {marked[start : start + RUN_LETTERS] for start in range(len(marked) - RUN_LETTERS + 1)}


def _like(wanted: Collection[str], words: Sequence[str]) -> list[str]:
    """Some of the words that share a run of letters with a wanted one, and some of the others."""
    room = dict.fromkeys((run for word in wanted for run in _letter_runs(word)), WORDS_FOR_A_RUN)
    stride = len(words) // OTHER_WORDS + 1
    chosen = []
    for place, word in enumerate(words):
        shared = [run for run in _letter_runs(word) if room.get(run)]
        for run in shared:
            room[run] -= 1
        if shared or place % stride == 0:
            chosen.append(word)
    return chosen


class Guesser:
    """Adds to its speller's lexicon, in place."""

    def __init__(self, speller: Speller, wanted: Collection[str] = ()) -> None:
        """If it is told the few words that are `wanted`, it learns only from words like them, which is quicker."""
        self._wanted = wanted
        self.speller = speller
        self.lexicon = speller.lexicon

    @functools.cached_property
    def _in_capitals(self) -> bool:
        return sum(map(str.isupper, self.lexicon.entries)) > len(self.lexicon.entries) / 2

    @functools.cached_property
    def _model(self) -> "LetterToSound":
        from dwell.lang.lexicon.letter_to_sound import LetterToSound

        lexicon = self.lexicon
        words = [word for word in lexicon.entries if word not in lexicon.guessed and not lexicon.is_filler(word)]
        if len(words) < LEAST_ENTRIES:
            return LetterToSound([])
        words = _like(self._wanted, words) if self._wanted else words
        return LetterToSound((word, way.phones) for word in words for way in lexicon.entries[word])

    def _in_own_phones(self, phones: Sequence[str]) -> Sequence[str]:
        """Nothing if half of them have no like among the lexicon's."""
        if len(phones) > limits.PHONES_PER_WORD:
            return []
        if self.lexicon.takes_new_phones:
            self.lexicon.admit(phones)
        known = phones if self.lexicon.phones.issuperset(phones) else nearest_phones(phones, self.lexicon.phones)
        return known if len(known) > len(phones) / 2 else []

    def _ways(self, word: str) -> list[Sequence[str]]:
        lexicon = self.lexicon
        if len(word) > limits.PHONES_PER_WORD:
            return []
        if lexicon.digraphs is not None:
            return [self._in_own_phones(letter_phones(word, lexicon.digraphs, lexicon.keeps_case))]
        if lexicon.language:
            from dwell.lang.lexicon.espeak import pronounce

            return list(map(self._in_own_phones, pronounce(word, lexicon.language)))
        return [] if lexicon.automatic or any(map(str.isdigit, word)) else [self._model.guess(word)]

    def _headword_for(self, word: str) -> str:
        """Any stage that meets a word must list it alike, in whichever letter case it is met."""
        if not self.lexicon.pronounces_any_word or self.lexicon.keeps_case:
            return word
        return word.upper() if self._in_capitals and fold(word.upper()) == fold(word) else fold(word)

    def add(self, words: Iterable[str]) -> list[str]:
        """Gives the words that were added."""
        added = []
        for word in dict.fromkeys(words):
            if self.speller.find(word) or self.lexicon.is_filler(word):
                continue
            if ways := list(dict.fromkeys(map(self.lexicon.syllabified, filter(None, self._ways(word))))):
                headword = self._headword_for(word)
                self.speller.add(headword, ways)
                added.append(headword)
        if self.lexicon.digraphs is None:
            self.lexicon.guessed |= set(added)
        return added

    def add_spoken(self, transcripts: Iterable[Sequence[str]], most_unknown: float = MOST_UNKNOWN) -> list[str]:
        """The words of transcripts as a person wrote them. If most are unknown, the lexicon is the wrong one."""
        if self.lexicon.automatic:
            add_chinese_words(self.lexicon, (word for tokens in transcripts for word in chinese_words(tokens)))
            return []
        written = [word for tokens in transcripts for word in self.speller.read(tokens)]
        spelt = [word for each in written for word in each.any_words]
        unknown = [word for word in spelt if word not in self.lexicon and not self.lexicon.is_filler(word)]
        if self.lexicon.pronounces_any_word:
            return self.add(unknown)
        return self.add(unknown) if len(unknown) <= most_unknown * sum(len(each.words) for each in written) else []

    def add_written(self, vocabulary: Collection[str]) -> list[str]:
        """The words of a language model. A lexicon that lacks most of them is meant to narrow it."""
        unknown = [word for word in vocabulary if not self.speller.find(word)]
        narrows = not self.lexicon.pronounces_any_word and len(unknown) > MOST_UNKNOWN * len(vocabulary)
        return [] if narrows else self.add(unknown)


def with_guesses(lexicon: Lexicon, folder: Path) -> Lexicon:
    """With the words that were guessed for the language model in `folder`."""
    if (folder / "lang.json").exists():
        lexicon.entries = read_lang(folder).entries | lexicon.entries
    return lexicon


def write_guesses(folder: Path, lexicon: Lexicon, words: Collection[str]) -> None:
    if words:
        write_lang(folder, Lexicon({word: lexicon.entries[word] for word in words}, lexicon.nuclei))
        write_lines(folder / GUESSED, lexicon_lines(lexicon, words))
