"""Time-marked results, and their CTM, JSON and Praat TextGrid forms."""

import bisect
import hashlib
import itertools
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

from dwell.io.annotations.tiers import Span, Tier
from dwell.io.files.atomic import write_lines

TIERS = ("words", "syllables", "phones")
NO_TEXT = "speech with no text"
NO_SPEECH = "text with no speech"
POOR_MATCH = "poor match"
UNSURE_PLACE = "unsure place"
_ONLY_IF_ANY = ("doubts", "untranscribed", "spelt")  # In JSON.
TIMED_FIELDS = (*TIERS, "doubts", "untranscribed")  # Of a result.
_LONGEST_NAME_BYTES = 200
TURN_PAUSE_SECONDS = 1.0


@dataclass(frozen=True)
class Interval:
    """A word, syllable or phone. Times are seconds from the start of the utterance."""

    label: str
    start: float
    end: float
    confidence: float | None = None
    spelt: bool = False  # Whether it is a word that the model does not know, and has spelt out.


@dataclass(frozen=True)
class Alternative:
    """One entry of an N-best list. Lower costs are better."""

    words: list[str]
    syllables: list[str]
    cost: float


@dataclass(frozen=True)
class Doubt:
    """A place in an alignment that a person should check."""

    kind: str
    start: float
    end: float
    words: str = ""
    weight: float = field(default=0.0, compare=False)  # About the number of words that checking it may put right.


@dataclass
class Result:
    """What was recognised in, or aligned to, one utterance."""

    duration: float
    words: list[Interval] = field(default_factory=list)
    syllables: list[Interval] = field(default_factory=list)
    phones: list[Interval] = field(default_factory=list)
    nbest: list[Alternative] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    untranscribed: list[Interval] = field(default_factory=list)  # Sounds that are neither words nor pauses.

    @property
    def text(self) -> str:
        return " ".join(word.label for word in self.words)


def owners(parts: Sequence[Interval], wholes: Sequence[Interval]) -> list[int]:
    """For each part, the number of the whole that it fills with others. Wholes may overlap, and be out of order."""
    numbers = []
    whole = 0
    for before, part in zip([None, *parts], parts, strict=False):
        if before and before.end >= wholes[whole].end and (part.start, part.end) != (before.end, before.end):
            whole = min(whole + 1, len(wholes) - 1)
        numbers.append(whole)
    return numbers


def split_by_words(result: Result) -> list[Result]:
    """Each word with its syllables and phones."""
    parts = [Result(result.duration, [word]) for word in result.words]
    for tier in ("syllables", "phones") if parts else ():
        for item, owner in zip(getattr(result, tier), owners(getattr(result, tier), result.words), strict=True):
            getattr(parts[owner], tier).append(item)
    return parts


def joined_words(parts: Iterable[Result], duration: float) -> Result:
    """The inverse of `split_by_words`."""
    whole = Result(duration)
    for part in parts:
        whole.words += part.words
        whole.syllables += part.syllables
        whole.phones += part.phones
    return whole


def part_of(result: Result, words: Sequence[Interval]) -> Result:
    """Some of a result's words, with their syllables and phones. They must be in order of time."""

    def within(items: list[Interval]) -> list[Interval]:
        def place(time: float) -> int:
            return bisect.bisect_left(items, time, key=lambda item: (item.start + item.end) / 2)

        return [item for word in words for item in items[place(word.start) : place(word.end)]]

    return Result(result.duration, list(words), within(result.syllables), within(result.phones))


def _turns(result: Result) -> Iterator[Result]:
    gaps = (after.start - before.end for before, after in itertools.pairwise(result.words))
    cuts = [place for place, gap in enumerate(gaps, 1) if gap > TURN_PAUSE_SECONDS]
    for first, last in itertools.pairwise([0, *cuts, len(result.words)] if result.words else []):
        yield part_of(result, result.words[first:last])


def side_by_side(channels: Sequence[Result]) -> Result:
    """One result for a recording's channels. Each turn stays whole, also where another overlaps it."""
    if len(channels) == 1:
        return channels[0]
    turns = sorted((turn for channel in channels for turn in _turns(channel)), key=lambda turn: turn.words[0].start)
    whole = joined_words(turns, channels[0].duration)
    whole.untranscribed = sorted(
        (each for channel in channels for each in channel.untranscribed), key=lambda each: each.start
    )
    for entries in zip(*(channel.nbest for channel in channels), strict=False):
        words = [word for entry in entries for word in entry.words]
        syllables = [syllable for entry in entries for syllable in entry.syllables]
        whole.nbest.append(Alternative(words, syllables, sum(entry.cost for entry in entries)))
    return whole


def as_json(key: str, result: Result) -> dict[str, Any]:
    def worth_writing(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        return {name: value for name, value in fields if value or name not in _ONLY_IF_ANY}

    return {"id": key, "text": result.text, **asdict(result, dict_factory=worth_writing)}


def ctm_lines(key: str, intervals: Iterable[Interval], scored: bool = True, channel: str = "1") -> Iterator[str]:
    for item in intervals:
        confidence = "" if item.confidence is None or not scored else f" {item.confidence:.3f}"
        yield f"{key} {channel} {item.start:.3f} {item.end - item.start:.3f} {item.label.replace(' ', '_')}{confidence}"


def file_name(key: str) -> str:
    """An id as one harmless file name. Different ids give different names."""
    name = re.sub(r"^[.=-]|[^\w.+=,@#-]", lambda found: "".join(f"%{b:02X}" for b in found[0].encode()), key)
    if len(name.encode()) > _LONGEST_NAME_BYTES:
        name = f"{quote(name)[:100]}~{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    return os.fsdecode(name.encode())


def textgrid_path(folder: Path, key: str) -> Path:
    return folder / f"{file_name(key)}.TextGrid"


def write_textgrid(path: Path, result: Result) -> None:
    from dwell.io.annotations.textgrid import write_tiers  # Most commands write none, and should start quickly.

    write_tiers(path, (Tier(name, spans_of(getattr(result, name))) for name in TIERS), result.duration)


def spans_of(intervals: Iterable[Interval]) -> list[Span]:
    return [(float(item.start), float(item.end), item.label) for item in intervals]


def write_timed(folder: Path, results: dict[str, Result], textgrids: bool = True) -> None:
    """One CTM per tier, and one TextGrid per utterance."""
    for tier in TIERS:
        lines = (line for key in sorted(results) for line in ctm_lines(key, getattr(results[key], tier)))
        write_lines(folder / f"{tier}.ctm", lines)
    if textgrids:
        for key, result in results.items():
            write_textgrid(textgrid_path(folder, key), result)


def write_nbest(folder: Path, lists: Mapping[str, list[Alternative]]) -> None:
    records = ({"id": key, "nbest": list(map(asdict, lists[key]))} for key in sorted(lists))
    write_lines(folder / "nbest.jsonl", (json.dumps(record, ensure_ascii=False) for record in records))
