"""Pronunciation lexicons, in Kaldi's and CMU's forms."""

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from dwell import limits
from dwell.errors import DwellError, InputError, excerpt, raise_all
from dwell.io.atomic import write_lines
from dwell.io.tables import read_json, write_json
from dwell.io.text import read_lines, tokens
from dwell.lang.phones import NOISE, PAUSE, Syllable, guess_nuclei, is_tonal, onset, phone_class, syllabify

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_DECIMAL = re.compile(r"\d*\.\d+(e-?\d+)?|\d\.|\de-\d+")


class Pronunciation(NamedTuple):
    syllables: tuple[Syllable, ...]
    probability: float = 1.0


@dataclass
class Lexicon:
    entries: dict[str, list[Pronunciation]]
    nuclei: frozenset[str]
    # Chinese words that are not listed get their pronunciation from pypinyin.
    automatic: bool = False

    def __contains__(self, word: object) -> bool:
        return word in self.entries

    @functools.cached_property
    def syllables(self) -> set[Syllable]:
        found = {s for variants in self.entries.values() for variant in variants for s in variant.syllables}
        return found - {(PAUSE,), (NOISE,)}

    @functools.cached_property
    def phones(self) -> set[str]:
        return {phone for syllable in self.syllables for phone in syllable}

    @property
    def tonal(self) -> bool:
        return is_tonal(self.phones)

    def is_filler(self, word: str) -> bool:
        """A pause or a noise, such as `!SIL` or `<UNK>`: trained on, but never recognised or scored."""
        return word in self.entries and self.entries[word][0].syllables in (((PAUSE,),), ((NOISE,),))


class _Line(NamedTuple):
    number: int
    word: str
    fields: list[str]


def _entry_lines(path: Path, encoding: str) -> list[_Line]:
    lines = []
    for number, line in read_lines(path, encoding):
        if not line.startswith(";;;") and (fields := tokens(re.sub(r"\s#\s.*", "", line))):
            lines.append(_Line(number, _VARIANT.sub("", fields[0]), fields[1:]))
    return lines


def _parse(line: _Line, path: Path, weighted: bool) -> tuple[list[str], float]:
    fields, probability = line.fields, 1.0
    if fields and (_DECIMAL.fullmatch(fields[0]) or (weighted and fields[0] == "1")):
        probability = float(fields[0])
        # Further decimals are silence probabilities, which are not used.
        fields = list(itertools.dropwhile(_DECIMAL.fullmatch, fields[1:]))
    if not 0 < probability <= 1:
        raise InputError(path, line.number, f"the probability is {probability}", "Give one above 0 and up to 1")
    if not set(fields) - {"."}:
        raise InputError(path, line.number, f"{excerpt(line.word)} has no phones", "Add them, or remove the line")
    if len(fields) > limits.PHONES_PER_WORD:
        cause = f"over the limit of {limits.PHONES_PER_WORD} phones in a word"
        raise InputError(path, line.number, cause, "Write one pronunciation to a line")
    if set(fields) - {"."} <= phone_class("pause_phones"):
        fields = [PAUSE]
    elif set(fields) - {"."} <= phone_class("noise_phones"):
        fields = [NOISE]
    return fields, probability


def read_lexicon(path: Path, encoding: str = "", nuclei: Collection[str] = ()) -> Lexicon:
    """Syllables come from `.` between phones where a line has any, else from nuclei and maximal onset."""
    lines = _entry_lines(path, encoding)
    firsts = {line.fields[0] for line in lines if line.fields}
    # A whole number is a phone (X-SAMPA has `1` and `2`) unless every line starts with a probability.
    weighted = path.name.startswith("lexiconp") or all(_DECIMAL.fullmatch(f) or f == "1" for f in firsts)
    parsed = []
    problems: list[DwellError] = []
    for line in lines:
        try:
            parsed.append((line.word, *_parse(line, path, weighted)))
        except InputError as error:
            problems.append(error)
    raise_all(problems)
    phones = {phone for _, fields, _ in parsed for phone in fields} - {".", PAUSE, NOISE}
    if not 0 < len(phones) <= limits.PHONES:
        cause = f"has {len(phones)} different phones; 1 to {limits.PHONES} are allowed"
        raise InputError(path, None, cause, "Write `word phone phone ...` on each line")
    peaks = frozenset(nuclei or guess_nuclei(phones))
    onsets = {onset(fields, peaks) for _, fields, _ in parsed}
    entries: dict[str, list[Pronunciation]] = defaultdict(list)
    for word, fields, probability in parsed:
        if "." in fields:
            syllables = tuple(tuple(run) for dot, run in itertools.groupby(fields, ".".__eq__) if not dot)
        else:
            syllables = tuple(syllabify(fields, peaks, onsets))
        if all(known.syllables != syllables for known in entries[word]):
            entries[word].append(Pronunciation(syllables, probability))
    return Lexicon(dict(entries), peaks)


def write_lang(folder: Path, lexicon: Lexicon) -> None:
    """`lexiconp.txt`, with a dot after every syllable, and `lang.json`."""

    def lines() -> Iterable[str]:
        for word in sorted(lexicon.entries):
            for syllables, probability in lexicon.entries[word]:
                yield f"{word}\t{probability:.6f}\t" + " ".join(" ".join((*phones, ".")) for phones in syllables)

    write_lines(folder / "lexiconp.txt", lines())
    settings = {"nuclei": sorted(lexicon.nuclei), "automatic": lexicon.automatic, "tonal": lexicon.tonal}
    write_json(folder / "lang.json", settings)


def read_lang(folder: Path) -> Lexicon:
    settings = read_json(folder / "lang.json")
    entries = defaultdict(list)
    for _, line in read_lines(folder / "lexiconp.txt"):
        word, probability, phones = line.split("\t")
        syllables = tuple(tuple(part.split()) for part in phones[:-2].split(" . "))
        entries[word].append(Pronunciation(syllables, max(float(probability), 1e-6)))
    return Lexicon(dict(entries), frozenset(settings["nuclei"]), settings["automatic"])
