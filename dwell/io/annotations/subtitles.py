"""Subtitles: SubRip, WebVTT, YouTube's SBV and SubStation Alpha. Each speaker who is named gets a tier."""

import html
import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.errors import InputError, excerpt
from dwell.io.annotations.speaker_labels import is_surely_a_name, looks_like_a_name, split_label
from dwell.io.annotations.tiers import UNNAMED, Annotations, Span, Tier
from dwell.io.files.text import read_lines

UNNAMED_TIER = "subtitles"
_TIME = r"(?:\d{1,4}:)?\d{1,3}:\d{1,2}(?:[.,]\d{1,9})?"
_TIMING = re.compile(rf"({_TIME})\s*+(?:-{{1,2}}\s*+>|[–—]>|→|,)\s*+({_TIME})(?:\s.*)?")
_BROKEN_TIMING = re.compile(r"\d\s*+-->|-->\s*+\d")
_VOICE = re.compile(r"<v(?:\.[^\s<>]*+)?\s++([^<>]*+)>")
_RUBY_TEXT = re.compile(r"<rt[^<>]*+>[^<]*")
MARKUP = re.compile(
    r"</?(?:[ibusvc]|font|lang|ruby|rt|span)(?:[.\s][^<>]*+)?>|<[\d:.]++>|\{\\[^{}]*+\}|[♩-♬🎵🎶]", re.IGNORECASE
)
SOUND_EFFECT = re.compile(r"[(（]([^()（）]++)[)）]")
NEW_VOICE = re.compile(r"^\s*+(>>|[-–](?!\d))")
_SUBSTATION_FIELDS = "Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text"


class _Cue(NamedTuple):
    start: float
    end: float
    lines: list[str]
    speaker: str = UNNAMED


def _seconds(path: Path, line: int, text: str) -> float:
    if not re.fullmatch(_TIME, text):
        raise InputError(path, line, f"{excerpt(text)} is not a time", "Write it as 00:01:02,500")
    parts = reversed(text.replace(",", ".").split(":"))
    return round(sum(float(part) * 60**power for power, part in enumerate(parts)), 6)


def _plain(text: str) -> str:
    """Without markup and signs of music. Round brackets describe a sound. Character references stay, as text."""
    text = MARKUP.sub("", _RUBY_TEXT.sub("", text)).replace("&gt;&gt;", ">>", 1)
    words = SOUND_EFFECT.sub(r"[\1]", NEW_VOICE.sub("", text)).split()
    return " ".join(word for word in words if word.strip("~～〜#"))


def _names_among_labels(cues: Sequence[_Cue]) -> set[str]:
    """A colon also ends a clause, as in `Remember: ...`. Names are in capitals, take turns, or open every cue."""
    unnamed = [cue for cue in cues if cue.lines and not cue.speaker and not _VOICE.search(cue.lines[0])]
    counts = Counter[str]()
    names = set()
    for line in (line for cue in unnamed for line in cue.lines):
        label, rest = split_label(_plain(line))
        if label and looks_like_a_name(label):
            counts[label] += 1
            names |= {label} if is_surely_a_name(label, rest) else set()
    if counts.total() >= max(len(unnamed), 2):
        return set(counts)
    recurring = {label for label, count in counts.items() if count > 1}
    return names | recurring if len(recurring) > 1 else names


def _said(cue: _Cue, names: Container[str]) -> Iterator[tuple[str, str]]:
    """Each speaker in a cue, with some of their text."""
    speaker = cue.speaker
    for line in cue.lines:
        for index, part in enumerate(_VOICE.split(line)):
            if index % 2:
                speaker = html.unescape(part.strip())
                continue
            text = _plain(part)
            label, rest = split_label(text)
            if label in names and not cue.speaker and not index:
                speaker = label
                text = rest
            if text := " ".join(html.unescape(text).split()):
                yield speaker, text


def _as_tiers(cues: Sequence[_Cue]) -> Annotations:
    names = _names_among_labels(cues)
    spans: dict[str, list[Span]] = defaultdict(list)
    for cue in cues:
        texts = defaultdict(list)
        for speaker, text in _said(cue, names):
            texts[speaker].append(text)
        for speaker, parts in texts.items():
            spans[speaker].append((cue.start, cue.end, " ".join(parts)))
    tiers = [Tier(speaker or UNNAMED_TIER, sorted(said), speaker=speaker) for speaker, said in spans.items()]
    return Annotations(tiers, may_overrun=True)


def _without_rolling(cues: list[_Cue]) -> list[_Cue]:
    """Captions that roll up show each line again above the next one. It was said once."""
    texts = [list(filter(None, map(_plain, cue.lines))) for cue in cues]
    repeating = {index for index in range(1, len(cues)) if texts[index] and texts[index][:1] == texts[index - 1][-1:]}
    rolls = 2 * len(repeating) >= len(cues) and any(len(texts[index]) > 1 for index in repeating)
    if not rolls:
        return cues
    return [cue._replace(lines=texts[index][1:]) if index in repeating else cue for index, cue in enumerate(cues)]


def read_cues(path: Path, encoding: str) -> Annotations:
    """SubRip, WebVTT and SBV. A cue is a line of times and the text under it, and may have a name above it."""
    lines = dict(read_lines(path, encoding))
    cues: list[_Cue] = []
    is_text = False
    for number, line in lines.items():
        opens_block = number - 1 not in lines
        names_a_cue = _TIMING.fullmatch(lines.get(number + 1, "")) and (opens_block or line.isdecimal())
        if timing := _TIMING.fullmatch(line):
            cues.append(_Cue(_seconds(path, number, timing[1]), _seconds(path, number, timing[2]), []))
            is_text = True
        elif opens_block and re.match(r"(WEBVTT|NOTE|STYLE|REGION)(\s|$)", line) and path.suffix.lower() == ".vtt":
            is_text = False
        elif (is_text or not cues) and _BROKEN_TIMING.search(line):
            remedy = "Write them as 00:00:01,500 --> 00:00:03,000"
            raise InputError(path, number, f"cannot read the times in {excerpt(line)}", remedy)
        elif is_text and not names_a_cue:
            is_a_lone_number = opens_block and line.isdecimal() and _TIMING.fullmatch(lines.get(number + 2, ""))
            if not is_a_lone_number:
                cues[-1].lines.append(line)
    if lines and not cues and not next(iter(lines.values())).startswith("WEBVTT"):
        raise InputError(path, None, "has no subtitles with times", "Save it as SubRip or WebVTT, or as a .txt file")
    return _as_tiers(_without_rolling(cues))


def read_substation(path: Path, encoding: str) -> Annotations:
    names = _SUBSTATION_FIELDS.replace(" ", "").split(",")
    cues = []
    for number, line in read_lines(path, encoding):
        kind, _, rest = line.partition(":")
        if kind == "Format" and "Text" in rest:
            names = rest.replace(" ", "").split(",")
        elif kind == "Dialogue":
            fields = dict(zip(names, map(str.strip, rest.split(",", len(names) - 1)), strict=False))
            if not {"Start", "End", "Text"} <= fields.keys():
                raise InputError(path, number, "the line has too few fields", f"Write {_SUBSTATION_FIELDS}")
            text = re.sub(r"\{[^{}]*+\}", "", fields["Text"]).replace("\\h", " ")
            cues.append(
                _Cue(
                    start=_seconds(path, number, fields["Start"]),
                    end=_seconds(path, number, fields["End"]),
                    lines=re.split(r"\\[Nn]", text),
                    speaker=fields.get("Name") or fields.get("Actor") or UNNAMED,
                )
            )
    return _as_tiers(cues)
