"""Timed words as subtitles, in SubRip (.srt) and WebVTT (.vtt), within the limits that broadcasters commonly set."""

import html
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from dwell.io.annotations.speaker_labels import split_label
from dwell.io.annotations.subtitles import MARKUP, NEW_VOICE, SOUND_EFFECT
from dwell.io.annotations.timed import Interval

LINE_COLUMNS = 42  # A cue has one line or two. A Chinese character takes two columns.
LONGEST_SECONDS = 7.0
# A cue stays so long if the next one lets it.
SHORTEST_SECONDS = 1.0
COLUMNS_A_SECOND = 17.0  # That people read.
GAP_SECONDS = 0.08  # Then there is this much before the next.
_SIGN_ALONE = re.compile(r"(?<!\S)[~～〜#]+(?!\S)")


class Cue(NamedTuple):
    start: float
    end: float
    speaker: str
    lines: list[str]


def _columns(text: str) -> int:
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in letters)


def _wrapped(words: Sequence[Interval], indent: int) -> list[str] | None:
    """As one line, or as the two that are most alike in length. None if they do not fit."""
    labels = [word.label for word in words]
    if len(labels) == 1 or indent + _columns(" ".join(labels)) <= LINE_COLUMNS:
        return [" ".join(labels)]

    def widest(lines: list[str]) -> int:
        return max(indent + _columns(lines[0]), _columns(lines[1]))

    lines = min(([" ".join(labels[:cut]), " ".join(labels[cut:])] for cut in range(1, len(labels))), key=widest)
    return lines if widest(lines) <= LINE_COLUMNS else None


def _parts(words: Sequence[Interval], indent: int) -> Iterator[tuple[Sequence[Interval], list[str]]]:
    """An utterance that is too much for one cue is halved, at a pause if there is one near its middle."""
    lines = _wrapped(words, indent)
    if lines and (len(words) == 1 or words[-1].end - words[0].start <= LONGEST_SECONDS):
        yield words, lines
        return
    least = max(len(words) // 3, 1)

    def suitability(place: int) -> tuple[float, float]:
        return round(words[place].start - words[place - 1].end, 1), -abs(2 * place - len(words))

    cut = max(range(least, len(words) - least + 1), key=suitability)
    yield from _parts(words[:cut], indent)
    yield from _parts(words[cut:], indent)


def cues_of(utterances: Iterable[Sequence[Interval]], speaker: str, seconds: float) -> Iterator[Cue]:
    """For one speaker, whose name may be empty, in a recording of so many `seconds`."""
    indent = _columns(f"{speaker}: ") if speaker else 0
    parts = [part for words in utterances for part in _parts(words, indent)]
    latest_ends = [words[0].start - GAP_SECONDS for words, _ in parts[1:]]
    for (words, lines), latest in zip(parts, itertools.chain(latest_ends, [seconds]), strict=False):
        start = words[0].start
        reading = min(max(SHORTEST_SECONDS, _columns(" ".join(lines)) / COLUMNS_A_SECOND), LONGEST_SECONDS)
        yield Cue(start, max(words[-1].end, min(start + reading, latest)), speaker, lines)


def _times(cue: Cue, decimal_mark: str) -> str:
    def clock(time: float) -> str:
        seconds, milliseconds = divmod(round(1000 * time), 1000)
        return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}{decimal_mark}{milliseconds:03d}"

    return f"{clock(cue.start)} --> {clock(cue.end)}"


def _as_references(found: re.Match[str]) -> str:
    return "".join(character if character.isalnum() else f"&#{ord(character)};" for character in found[0])


def _as_text(line: str, is_webvtt: bool) -> str:
    """What a reader would take for markup, a sound or a label becomes character references."""
    line = " ".join(line.split())
    if is_webvtt or "-->" in line or html.unescape(line) != line or MARKUP.search(line):
        line = html.escape(line, quote=False).replace("&gt;&gt;", "&gt;&#62;")
    for syntax in (NEW_VOICE, MARKUP, SOUND_EFFECT, _SIGN_ALONE):
        line = syntax.sub(_as_references, line)
    return re.sub("[:：]", _as_references, line) if split_label(line)[0] else line


def _voice_tag(speaker: str) -> str:
    return f"<v {html.escape(' '.join(speaker.split()), quote=False)}>" if speaker.strip() else ""


def srt_lines(cues: Sequence[Cue]) -> Iterator[str]:
    """Names are shown as labels, if they can all be told from speech. Else they are tags, which players hide."""
    # Only its capitals tell a name from the start of a sentence.
    labels = {cue.speaker: " ".join(word[0].upper() + word[1:] for word in cue.speaker.split()) for cue in cues}
    are_labels = len(cues) > 1 and all(label and split_label(f"{label}: ")[0] == label for label in labels.values())
    for number, cue in enumerate(cues, 1):
        first, *others = (_as_text(line, is_webvtt=False) for line in cue.lines)
        name = f"{labels[cue.speaker]}: " if are_labels else _voice_tag(cue.speaker)
        yield from (str(number), _times(cue, ","), name + first, *others, "")


def vtt_lines(cues: Sequence[Cue]) -> Iterator[str]:
    yield from ("WEBVTT", "")
    for cue in cues:
        first, *others = (_as_text(line, is_webvtt=True) for line in cue.lines)
        yield from (_times(cue, "."), _voice_tag(cue.speaker) + first, *others, "")
