"""A pronunciation lexicon, and the folder that the stages keep it in."""

import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from dwell.errors import InputError
from dwell.io.files.atomic import write_lines
from dwell.io.files.tables import read_json, write_json
from dwell.io.files.text import read_lines
from dwell.lang.lexicon.phones import (
    NOISE,
    PAUSE,
    Syllable,
    is_tonal,
    is_vowel,
    onset,
    split_tone,
    syllabify,
    tones_of,
)
from dwell.messages import setting

TAG = re.compile(r"<[^<>]+>|\[[^\[\]]+\]|\{[^{}]+\}|\+\+[^+]+\+\+")  # As in [laughter].
MOST_NUCLEI_SHOWN = 60


class Pronunciation(NamedTuple):
    syllables: tuple[Syllable, ...]
    probability: float = 1.0

    @property
    def phones(self) -> list[str]:
        return [phone for syllable in self.syllables for phone in syllable]


@dataclass
class Lexicon:
    entries: dict[str, list[Pronunciation]]
    nuclei: frozenset[str]
    # Chinese words that are not listed get their pronunciation from pypinyin.
    automatic: bool = False
    phrases: frozenset[str] = frozenset()  # Headwords that had spaces, each now an underscore.
    digraphs: dict[str, list[str]] | None = None  # Not None if letters serve as phones.
    guessed: frozenset[str] = frozenset()  # Words that the user's lexicon lacked.
    keeps_case: bool = False  # Capitals are other letters than small ones.
    language: str = ""  # If it is set, eSpeak NG pronounces the words that are not listed.
    takes_new_phones: bool = False  # As long as no model is bound to the ones that it has.

    def __contains__(self, word: object) -> bool:
        return word in self.entries

    @functools.cached_property
    def syllables(self) -> set[Syllable]:
        found = {
            syllable for variants in self.entries.values() for variant in variants for syllable in variant.syllables
        }
        return found - {(PAUSE,), (NOISE,)}

    @functools.cached_property
    def phones(self) -> set[str]:
        return {phone for syllable in self.syllables for phone in syllable}

    @functools.cached_property
    def _onsets(self) -> set[Syllable]:
        return {onset(ways[0].syllables[0], self.nuclei) for ways in self.entries.values()}

    def admit(self, phones: Sequence[str]) -> None:
        """Before a word with these phones is added."""
        self.nuclei |= {phone for phone in phones if phone not in self.phones and is_vowel(phone)}
        self.phones.update(phones)

    def syllabified(self, phones: Sequence[str]) -> Pronunciation:
        """Cut into syllables as the lexicon's own words are."""
        return Pronunciation(tuple(syllabify(phones, self.nuclei, self._onsets)))

    @property
    def pronounces_any_word(self) -> bool:
        """By a rule, and not only by analogy."""
        return self.digraphs is not None or bool(self.language)

    @property
    def tonal(self) -> bool:
        return is_tonal(self.phones)

    def is_filler(self, word: str) -> bool:
        """A pause, a noise or a tag, such as `!SIL` or `[cough]`: trained on, but never recognised or scored."""
        silent = word in self.entries and self.entries[word][0].syllables in (((PAUSE,),), ((NOISE,),))
        return silent or bool(TAG.fullmatch(word))

    def describe(self) -> list[str]:
        """What was settled from the phones' names, for a person to check."""
        nuclei = sorted({split_tone(phone)[0] for phone in self.nuclei})
        tones = sorted(tones_of(self.phones))
        more = f" and {len(nuclei) - MOST_NUCLEI_SHOWN} more" if len(nuclei) > MOST_NUCLEI_SHOWN else ""
        marks = " ".join(f"◌{tone}" if unicodedata.combining(tone[0]) else tone for tone in tones)
        shown = " ".join(nuclei[:MOST_NUCLEI_SHOWN]) or "none"
        return [
            f"Syllable nuclei: {shown}{more} ({setting('nuclei')} sets others)",
            f"Tones: {marks if self.tonal else 'none'}",
        ]


def lexicon_lines(lexicon: Lexicon, words: Iterable[str]) -> Iterable[str]:
    """As a person would write them."""
    return (f"{word}\t{' '.join(way.phones)}" for word in sorted(words) for way in lexicon.entries[word])


def write_lang(folder: Path, lexicon: Lexicon) -> None:
    """`lexiconp.txt`, with a dot after every syllable, and `lang.json`."""

    def lines() -> Iterable[str]:
        for word in sorted(lexicon.entries):
            for syllables, probability in lexicon.entries[word]:
                yield f"{word}\t{probability:.6f}\t" + " ".join(" ".join((*phones, ".")) for phones in syllables)

    write_lines(folder / "lexiconp.txt", lines())
    settings = {
        "nuclei": sorted(lexicon.nuclei),
        "automatic": lexicon.automatic,
        "tonal": lexicon.tonal,
        "phrases": sorted(lexicon.phrases),
        "digraphs": lexicon.digraphs,
        "guessed": sorted(lexicon.guessed),
        "keeps_case": lexicon.keeps_case,
        "language": lexicon.language,
    }
    write_json(folder / "lang.json", settings)


def parse_lang(folder: Path, settings: Any, lines: Iterable[tuple[int, str]]) -> Lexicon:
    entries = defaultdict(list)
    number = 0
    try:
        for number, line in lines:  # noqa: B007 (for the message)
            word, probability, phones = line.split("\t")
            syllables = tuple(tuple(part.split()) for part in phones[:-2].split(" . "))
            if not all(syllables) or not phones.endswith(" .") or not 0 <= float(probability) <= 1:
                raise ValueError
            entries[word].append(Pronunciation(syllables, max(float(probability), 1e-6)))
    except ValueError:
        raise InputError(folder / "lexiconp.txt", number, "is damaged", "Copy the whole folder again") from None
    try:
        phrases = frozenset(map(str, settings.get("phrases", ())))
        guessed = frozenset(map(str, settings.get("guessed", ())))
        nuclei = frozenset(map(str, settings["nuclei"]))
        table = settings.get("digraphs")
        digraphs = None if table is None else {letters: list(map(str, phones)) for letters, phones in table.items()}
        return Lexicon(
            entries=dict(entries),
            nuclei=nuclei,
            automatic=bool(settings["automatic"]),
            phrases=phrases,
            digraphs=digraphs,
            guessed=guessed,
            keeps_case=bool(settings.get("keeps_case")),
            language=str(settings.get("language", "")),
        )
    except (AttributeError, KeyError, TypeError):
        raise InputError(folder / "lang.json", None, "is damaged", "Copy the whole folder again") from None


def read_lang(folder: Path) -> Lexicon:
    return parse_lang(folder, read_json(folder / "lang.json"), read_lines(folder / "lexiconp.txt"))
