"""Lexicons whose words, or whose further words, eSpeak NG pronounces."""

import dataclasses
from collections.abc import Collection, Sequence

from dwell import limits
from dwell.errors import DwellError
from dwell.lang.lexicon.entries import Lexicon, Pronunciation
from dwell.lang.lexicon.espeak import checked_language, pronounce
from dwell.lang.lexicon.letters import usual_forms
from dwell.lang.lexicon.phones import guess_nuclei, onset, syllabify
from dwell.lang.text.unspaced import UNSPACED
from dwell.messages import setting

COMPARED_WORDS = 200
LONGEST_UNSPACED_WORD = 4  # Characters. More are a clause.


def has_its_phones(lexicon: Lexicon, language: str) -> bool:
    """Whether most of those that eSpeak NG gives its words are the lexicon's own."""
    words = list(lexicon.entries)[:: len(lexicon.entries) // COMPARED_WORDS + 1]
    phones = [phone for word in words for way in pronounce(word, language)[:1] for phone in way]
    is_alike = sum(phone in lexicon.phones for phone in phones) > len(phones) / 2
    return is_alike and lexicon.digraphs is None and not lexicon.automatic


def in_language(lexicon: Lexicon, language: str) -> Lexicon:
    """Unless it takes new phones, a model must have been trained on much the same ones."""
    language = checked_language(language)
    if not (lexicon.language == language or lexicon.takes_new_phones or has_its_phones(lexicon, language)):
        cause = f"the model's phones are not those that eSpeak NG has for {language}"
        raise DwellError(f"{cause}. Leave {setting('language')} out, or train with it.")
    return dataclasses.replace(lexicon, language=language, digraphs=None)


def _is_plain_word(word: str) -> bool:
    return not any(map(str.isdigit, word)) and not (UNSPACED.search(word) and len(word) > LONGEST_UNSPACED_WORD)


def pronounced_lexicon(transcripts: Sequence[Sequence[str]], language: str, nuclei: Collection[str] = ()) -> Lexicon:
    """Numerals, and text with no spaces, are left to a `Guesser`."""
    language = checked_language(language)
    said = {word: pronounce(word, language) for word in usual_forms(transcripts) if _is_plain_word(word)}
    said = {word: ways for word, ways in said.items() if ways and max(map(len, ways)) <= limits.PHONES_PER_WORD}
    every_way = [way for ways in said.values() for way in ways]
    nuclei = frozenset(nuclei or guess_nuclei({phone for way in every_way for phone in way}, every_way, letters=True))
    onsets = {onset(way, nuclei) for way in every_way}
    entries = {
        word: [Pronunciation(tuple(syllabify(way, nuclei, onsets))) for way in ways] for word, ways in said.items()
    }
    return Lexicon(entries, nuclei, guessed=frozenset(entries), language=language, takes_new_phones=True)
