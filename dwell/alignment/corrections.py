"""Match a user's corrected words and phones to the transcript, and lay a corrected word out as they have it."""

import difflib
import itertools
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.transcripts import Transcripts
from dwell.corpus.corrections import Corrections
from dwell.io.annotations.tiers import Span
from dwell.lang.lexicon.phones import NOISE
from dwell.lang.lexicon.transcripts import Reading
from dwell.lang.lexicon.units import label_of

LEAST_PHONE_SECONDS = 0.03  # Words that have no times need so much room.
SAME_EDGE_SECONDS = 0.002


class FixedWord(NamedTuple):
    start: float
    end: float
    phones: Sequence[Span] = ()  # If they are fixed too. They fill the word.


def _plain(label: str) -> str:
    letters = unicodedata.normalize("NFC", label.casefold())
    return "".join(letter for letter in letters if unicodedata.category(letter)[0] in "LMN")


def _pairs(given: Sequence[str], wanted: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The places of labels that are the same, or that have only been spelt another way."""
    if given == wanted:
        yield from enumerate(range(len(given)))
        return
    matcher = difflib.SequenceMatcher(None, given, wanted, autojunk=False)
    for kind, first, last, other_first, other_last in matcher.get_opcodes():
        if kind == "equal" or last - first == other_last - other_first == 1:
            yield from zip(range(first, last), range(other_first, other_last), strict=True)


def _phone_names(word: str, transcripts: Transcripts) -> list[list[str]]:
    """For each pronunciation."""
    names = transcripts.units.names
    return [[names[label_of(symbol)] for symbol in symbols] for symbols in transcripts.spellings(word)]


def _filling(phones: Sequence[Span], start: float, end: float) -> list[Span]:
    edges = [start, *(first for first, _, _ in phones[1:]), end]
    if not all(first < last for first, last in itertools.pairwise(edges)):
        return []
    return [(first, last, label) for (first, last), (*_, label) in zip(itertools.pairwise(edges), phones, strict=True)]


def _phones_kept(word: FixedWord, phones: Sequence[Span], spellings: Sequence[Sequence[str]]) -> list[Span]:
    """Those that fill the word or spell it. Others were left behind when the word was moved."""
    if not phones:
        return []
    fills_it = max(abs(phones[0][0] - word.start), abs(phones[-1][1] - word.end)) <= SAME_EDGE_SECONDS
    spells_it = [label for _, _, label in phones] in spellings
    return _filling(phones, word.start, word.end) if fills_it or spells_it else []


def _by_words(
    corrections: Corrections, labels: Sequence[str], readings: Sequence[Reading], transcripts: Transcripts
) -> dict[int, FixedWord]:
    middles = [(start + end) / 2 for start, end, _ in corrections.phones]
    fixed = {}
    for given, place in _pairs([_plain(label) for _, _, label in corrections.words], list(map(_plain, labels))):
        start, end, label = corrections.words[given]
        word = FixedWord(start, end)
        if len(readings[place]) == 1 and _plain(label) == _plain(labels[place]):
            inside = corrections.phones[slice(*np.searchsorted(middles, [start, end]))]
            word = word._replace(phones=_phones_kept(word, inside, _phone_names(readings[place][0], transcripts)))
        fixed[place] = word
    return fixed


def _by_phones(phones: Sequence[Span], readings: Sequence[Reading], transcripts: Transcripts) -> dict[int, FixedWord]:
    """With no word tier, a word is fixed if each of its phones is found."""
    spelt = [[name for word in reading for name in _phone_names(word, transcripts)[0]] for reading in readings]
    wanted = [name for names in spelt for name in names]
    given_at = {place: given for given, place in _pairs([label for _, _, label in phones], wanted)}
    fixed = {}
    for place, (first, last) in enumerate(itertools.pairwise(itertools.accumulate(map(len, spelt), initial=0))):
        if all(phone in given_at for phone in range(first, last)):
            own = phones[given_at[first] : given_at[last - 1] + 1]
            word = FixedWord(own[0][0], own[-1][1])
            fixed[place] = word._replace(
                phones=_filling(own, word.start, word.end) if len(readings[place]) == 1 else []
            )
    return fixed


def _with_room_for_the_rest(
    fixed: dict[int, FixedWord], needs: Sequence[float], seconds: float
) -> dict[int, FixedWord]:
    """Words that the transcript has gained may find no room. Then their neighbours are let go.

    `needs` has the seconds that each word takes at the least.
    """
    kept: list[int] = []
    needed_before = [0.0, *itertools.accumulate(needs)]
    for place in [*sorted(fixed), len(needs)]:
        start = fixed[place].start if place in fixed else seconds
        first_free = kept[-1] + 1 if kept else 0
        room = start - (fixed[kept[-1]].end if kept else min(start, 0.0))
        is_in_the_audio = place not in fixed or start < seconds
        if room + SAME_EDGE_SECONDS >= needed_before[place] - needed_before[first_free] and is_in_the_audio:
            kept.append(place)
        elif kept and place > first_free:
            kept.pop()
    return {place: fixed[place] for place in kept if place in fixed}


def fixed_words(
    corrections: Corrections,
    labels: Sequence[str],
    readings: Sequence[Reading],
    transcripts: Transcripts,
    seconds: float,
) -> dict[int, FixedWord]:
    """By their places among the written words, which have these `labels` and `readings`."""
    if corrections.words:
        fixed = _by_words(corrections, labels, readings, transcripts)
    elif corrections.phones:
        fixed = _by_phones(corrections.phones, readings, transcripts)
    else:
        return {}
    needs = [LEAST_PHONE_SECONDS * sum(map(transcripts.fewest_units, reading)) for reading in readings]
    return _with_room_for_the_rest(fixed, needs, seconds)


def phone_symbols(word: FixedWord, transcripts: Transcripts) -> tuple[int, ...]:
    """Empty unless its phones are fixed, and the model's units are phones. One that the model lacks is a noise."""
    units = transcripts.units
    if not word.phones or units.whole_syllables:
        return ()
    phones = [label if label in units.labels else NOISE for _, _, label in word.phones]
    return units.spell(transcripts.lexicon.syllabified(phones)) or ()
