"""Read a user's lexicon: a dictionary file, or a Kaldi dict folder with its lists of phones."""

import itertools
import logging
import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from dwell import limits
from dwell.errors import DwellError, InputError, excerpt, first_few, raise_all
from dwell.io.files.text import read_lines, tokens
from dwell.io.kaldi.dictionaries import Entry, read_dictionary
from dwell.lang.lexicon.entries import TAG, Lexicon, Pronunciation
from dwell.lang.lexicon.phones import NOISE, PAUSE, TONE_LETTERS, guess_nuclei, onset, phone_class, syllabify

_DICTIONARIES = ("lexiconp.txt", "lexicon.txt", "lexiconp_silprob.txt")
_LISTS = ("optional_silence.txt", "silence_phones.txt", "nonsilence_phones.txt")
_TONE_ALONE = re.compile(f"[{TONE_LETTERS}]+ˀ?|[1-5]{{2,3}}")
log = logging.getLogger(__name__)


class _PhoneLists(NamedTuple):
    pauses: frozenset[str]
    noises: frozenset[str]
    speech: frozenset[str]  # Empty if no list says.


def lexicon_files(path: Path) -> list[Path]:
    """The dictionary that is used, then any others in its dict folder, then any phone lists that go with it."""
    dictionaries = [path / name for name in _DICTIONARIES if (path / name).is_file()] if path.is_dir() else [path]
    if not dictionaries:
        raise InputError(path, None, "has no lexicon.txt or lexiconp.txt", "Name a lexicon, or a Kaldi dict folder")
    is_kaldis = dictionaries[0].name in _DICTIONARIES
    lists = [dictionaries[0].with_name(name) for name in _LISTS] if is_kaldis else []
    return dictionaries + [file for file in lists if file.is_file()]


def _warn_if_they_differ(used: Path, entries: list[Entry], other: Path, encoding: str) -> None:
    """Kaldi makes lexiconp.txt from lexicon.txt once, and from then on reads only that."""

    def pronunciations(listed: list[Entry]) -> set[tuple[str, ...]]:
        return {(" ".join(entry.word), *entry.phones) for entry in listed}

    try:
        differing = sorted(pronunciations(entries) ^ pronunciations(read_dictionary(other, encoding)))
    except InputError as error:
        log.warning("warning: %s is used. %s", used, error)
        return
    if differing:
        words = first_few((word for word, *_ in differing), 5)
        remedy = f"To use {other.name}, name that file, or remove {used.name}"
        log.warning("warning: %s is used, and %s differs from it in %s. %s", used, other.name, words, remedy)


def _phone_lists(files: list[Path], encoding: str) -> _PhoneLists:
    listed = {file.name: {phone for _, line in read_lines(file, encoding) for phone in tokens(line)} for file in files}
    optional, silent, speech = (frozenset(listed.get(name, ())) for name in _LISTS)
    pauses = (phone_class("pause_phones") | optional) - speech
    return _PhoneLists(pauses, (phone_class("noise_phones") | silent) - speech - pauses, speech)


def _with_marks_attached(fields: list[str]) -> list[str]:
    """A tone that stands alone belongs to the phone before it. A stress mark alone is no sound."""
    phones: list[str] = []
    for field in fields:
        if phones and phones[-1] != "." and _TONE_ALONE.fullmatch(field):
            phones[-1] += field if not field.isascii() else field.translate(str.maketrans("12345", "¹²³⁴⁵"))
        elif field not in ("ˈ", "ˌ"):
            phones.append(field)
    return phones


def _phones(entry: Entry, path: Path, lists: _PhoneLists, in_words: Collection[str]) -> list[str]:
    word = " ".join(entry.word)
    fields = _with_marks_attached(entry.phones)
    names = set(fields) - {"."}
    if not 0 < entry.probability <= 1:
        raise InputError(path, entry.line, f"the probability is {entry.probability}", "Give one above 0 and up to 1")
    if not names:
        raise InputError(path, entry.line, f"{excerpt(word)} has no phones", "Add them, or remove the line")
    if len(fields) > limits.PHONES_PER_WORD:
        cause = f"over the limit of {limits.PHONES_PER_WORD} phones in a word"
        raise InputError(path, entry.line, cause, "Write one pronunciation to a line")
    if names <= lists.pauses:
        return [PAUSE]
    if names <= lists.pauses | lists.noises or (TAG.fullmatch(word) and names.isdisjoint(in_words)):
        return [NOISE]
    if lists.speech and (unlisted := set(entry.phones) - {"."} - lists.speech - lists.pauses - lists.noises):
        cause = f"{excerpt(word)} has the phone {excerpt(min(unlisted))}, which no list of phones has"
        raise InputError(path, entry.line, cause, "Correct it, or add it to nonsilence_phones.txt")
    return fields


def read_lexicon(path: Path, encoding: str = "", nuclei: Collection[str] = ()) -> Lexicon:
    """Syllables come from `.` between phones where a line has any, else from nuclei and maximal onset."""
    path, *others = lexicon_files(path)
    lines = read_dictionary(path, encoding)
    lists = _phone_lists([file for file in others if file.name in _LISTS], encoding)
    for other in (file for file in others if file.name in _DICTIONARIES):
        _warn_if_they_differ(path, lines, other, encoding)
    in_words = {phone for entry in lines if not TAG.fullmatch(" ".join(entry.word)) for phone in entry.phones}
    parsed = []
    problems = list[DwellError]()
    for entry in lines:
        try:
            parsed.append(entry._replace(phones=_phones(entry, path, lists, in_words)))
        except InputError as error:
            problems.append(error)
    raise_all(problems)
    phones = {phone for entry in parsed for phone in entry.phones} - {".", PAUSE, NOISE}
    if not 0 < len(phones) <= limits.PHONES:
        cause = f"has {len(phones)} different phones; 1 to {limits.PHONES} are allowed"
        raise InputError(path, None, cause, "Write `word phone phone ...` on each line")
    return _syllabified(parsed, frozenset(nuclei or guess_nuclei(phones, [entry.phones for entry in parsed])))


def _syllabified(parsed: list[Entry], nuclei: frozenset[str]) -> Lexicon:
    onsets = {onset(entry.phones, nuclei) for entry in parsed}
    entries: dict[str, list[Pronunciation]] = defaultdict(list)
    for entry in parsed:
        if "." in entry.phones:
            runs = itertools.groupby(entry.phones, lambda field: field == ".")
            syllables = tuple(tuple(run) for is_dot, run in runs if not is_dot)
        else:
            syllables = tuple(syllabify(entry.phones, nuclei, onsets))
        ways = entries["_".join(entry.word)]
        if all(way.syllables != syllables for way in ways):
            ways.append(Pronunciation(syllables, entry.probability))
    phrases = frozenset("_".join(entry.word) for entry in parsed if len(entry.word) > 1)
    return Lexicon(dict(entries), nuclei, phrases=phrases)
