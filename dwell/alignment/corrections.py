"""Match a user's corrected words and phones to the transcript, and lay a corrected word out as they have it."""

import bisect
import difflib
import itertools
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.transcripts import Transcripts
from dwell.corpus.corrections import Corrections
from dwell.io.annotations.tiers import Span
from dwell.io.annotations.timed import Interval, Result
from dwell.lang.lexicon.phones import NOISE
from dwell.lang.lexicon.transcripts import Reading
from dwell.lang.lexicon.units import label_of
from dwell.lang.text.case import caseless

LEAST_PHONE_SECONDS = 0.03  # Words that have no times need so much room.
SAME_EDGE_SECONDS = 0.002
MOST_SPELLINGS = 64  # Of several words together.
PHONE_REACH_SECONDS = 0.3  # A phone that has followed its word so far is still the user's.


class FixedWord(NamedTuple):
    start: float
    end: float
    phones: Sequence[Span] = ()  # If they are fixed too. They fill the word.
    cuts: Sequence[int] = ()  # If it is read as several words, the places among the phones at which the later start.


def _plain(label: str) -> str:
    letters = caseless(label).replace("ı", "i")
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


def _likeness(given: Sequence[str], spelling: Sequence[Sequence[str]]) -> float:
    return difflib.SequenceMatcher(None, given, list(itertools.chain(*spelling)), autojunk=False).ratio()


def _cuts(given: Sequence[str], spelling: Sequence[Sequence[str]]) -> list[int]:
    """Where each later word of a reading starts among the user's phones. Every word keeps one."""
    wanted = list(itertools.chain(*spelling))
    known = sorted({(0, 0), (len(wanted), len(given)), *((place, own) for own, place in _pairs(given, wanted))})
    cuts = [0]
    for number, start in enumerate(itertools.accumulate(map(len, spelling[:-1])), 1):
        cut = round(float(np.interp(start, *np.array(known).T)))
        cuts.append(min(max(cut, cuts[-1] + 1), len(given) - len(spelling) + number))
    return cuts[1:]


def _with_phones(word: FixedWord, phones: Sequence[Span], reading: Reading, transcripts: Transcripts) -> FixedWord:
    """If they fill the word or are much like its own. Others were left behind when the word was moved."""
    if not 0 < len(reading) <= len(phones):
        return word
    given = [label for _, _, label in phones]
    spellings = itertools.product(*(_phone_names(part, transcripts) for part in reading))
    spelling = max(itertools.islice(spellings, MOST_SPELLINGS), key=lambda spelling: _likeness(given, spelling))
    fills_it = max(abs(phones[0][0] - word.start), abs(phones[-1][1] - word.end)) <= SAME_EDGE_SECONDS
    spells_it = len(given) == sum(map(len, spelling)) and _likeness(given, spelling) > 0.6
    filled = _filling(phones, word.start, word.end) if fills_it or spells_it else []
    return word._replace(phones=filled, cuts=tuple(_cuts(given, spelling))) if filled else word


def _by_words(
    corrections: Corrections, labels: Sequence[str], readings: Sequence[Reading], transcripts: Transcripts
) -> dict[int, FixedWord]:
    middles = [(start + end) / 2 for start, end, _ in corrections.phones]
    fixed = {}
    for given, place in _pairs([_plain(label) for _, _, label in corrections.words], list(map(_plain, labels))):
        start, end, label = corrections.words[given]
        word = FixedWord(start, end)
        if _plain(label) == _plain(labels[place]):
            inside = corrections.phones[slice(*np.searchsorted(middles, [start, end]))]
            word = _with_phones(word, inside, readings[place], transcripts)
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
            fixed[place] = _with_phones(FixedWord(own[0][0], own[-1][1]), own, readings[place], transcripts)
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
    parts = (phones[first:last] for first, last in itertools.pairwise([0, *word.cuts, len(phones)]))
    spelt = [units.spell(transcripts.lexicon.syllabified(part)) or () for part in parts]
    return tuple(itertools.chain(*spelt)) if all(spelt) else ()


def _between(found: Sequence[Interval], start: float, end: float) -> Sequence[Interval]:
    first, last = (bisect.bisect(found, time, key=lambda each: (each.start + each.end) / 2) for time in (start, end))
    return found[first:last]


def not_kept(corrections: Corrections, result: Result, labels: Sequence[str]) -> Iterator[Span]:
    """The user's words and phones that an alignment lacks. `labels` are those of its words, as they were written."""
    words = [Interval(label, word.start, word.end) for label, word in zip(labels, result.words, strict=True)]
    middles = [(start + end) / 2 for start, end, _ in corrections.phones]
    phones = [] if corrections.words else list(corrections.phones)
    for start, end, label in corrections.words:
        found = [_plain(word.label) for word in _between(words, start, end)]
        if _plain(label) in ("".join(found), *found):
            phones += corrections.phones[slice(*np.searchsorted(middles, [start, end]))]
        else:
            yield start, end, label
    for start, end, label in phones:
        near = _between(result.phones, start - PHONE_REACH_SECONDS, end + PHONE_REACH_SECONDS)
        if label not in (phone.label for phone in near):
            yield start, end, label
