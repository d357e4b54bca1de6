"""CHAT, the format of TalkBank and its editor CLAN (MacWhinney, "Tools for Analyzing Talk")."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from dwell.errors import InputError
from dwell.io.annotations.tiers import Annotations, LinkedMedia, Span, Tier
from dwell.io.files.text import read_lines

_MAIN_LINE = re.compile(r"\*([^\s:]+):\s*(.*)")
_BULLET = re.compile(r"[\x15•·](?:%\w+:\"[^\"]*\"_)?(\d{1,12})_(\d{1,12})-?[\x15•·]")
_PIECE = re.compile(r"\[[^\[\]]*+\]|\+\S*|[<>]|[^\s<>\[]+")
_REPEAT = re.compile(r"\[x ?(\d{1,9})\]")
MOST_REPEATED_WORDS = 10_000
# In order: what each pattern matches becomes the text beside it. All that was said stays, repeats and fillers too.
_CODES = (
    (r"\x15[^\x15]*\x15|\[[^\[\]]*+\]", " "),  # Other bullets; comments, corrections and marks of retracing.
    (r"(?<!\S)(\+\S*|0\S*|&\*\S+|&[{}]\S+|\([\d:.]++\))", " "),  # Linkers, omitted words, others' words, pauses.
    (r"[<>]", " "),
    (r"[⌈⌉⌊⌋][2-9]?|↫[^↫\s]*+↫", ""),  # Overlaps, which may be numbered; a stuttered start.
    (r"(?<!\S)&=([^\s:]+)\S*", r"[\1]"),  # An event, such as a laugh.
    (r"(?<!\S)(xxx|yyy|www)(?!\S)", r"[\1]"),
    (r"(?<!\S)&[-+~]?", ""),  # A filler, a fragment or a non-word.
    (r"@\S*|\([^\s()]*+\)", ""),  # A form marker; letters that were left out.
    (r"(?<=\w):+|[\^ˈˌ↑↓°∆∇≠↫☺♋⁇∙]", ""),  # Lengthening and other marks of prosody.
    (r"[+_]|[⇗↗→↘⇘‡„≈≋]", " "),
)


class _MainLine(NamedTuple):
    speaker: str
    text: str
    times: tuple[float, float] | None


def _with_repeats(text: str) -> str:
    """`[x 3]` says that the word before it, or the words in angle brackets, were said three times."""
    said: list[str] = []
    openings: list[int] = []
    last = 0  # Where the last word or group starts among them.
    for piece in _PIECE.findall(text):
        if repeat := _REPEAT.fullmatch(piece):
            if len(said) + (len(said) - last) * int(repeat[1]) > max(len(text), MOST_REPEATED_WORDS):
                raise ValueError
            said += said[last:] * (int(repeat[1]) - 1)
        elif piece == "<":
            openings.append(len(said))
        elif piece == ">":
            last = openings.pop() if openings else last
        elif not piece.startswith("["):
            last = len(said)
            said.append(piece)
    return " ".join(said)


def _spoken(text: str) -> str:
    if _REPEAT.search(text):
        text = _with_repeats(text)
    for pattern, replacement in _CODES:
        text = re.sub(pattern, replacement, text)
    return " ".join(word for word in text.split() if any(map(str.isalnum, word)))


def _whole_lines(path: Path, encoding: str) -> list[str]:
    """A line that starts with none of CHAT's three signs goes on from the one before it."""
    lines: list[list[str]] = []
    for _, line in read_lines(path, encoding, keep_tabs=True):
        if line.startswith(("*", "%", "@")) or not lines:
            lines.append([line])
        else:
            lines[-1].append(line.strip())
    return list(map(" ".join, lines))


def _main_lines(lines: list[str]) -> Iterator[_MainLine]:
    for line in lines:
        if main := _MAIN_LINE.fullmatch(line):
            bullets = _BULLET.findall(main[2])
            times = (int(bullets[0][0]) / 1000, int(bullets[-1][1]) / 1000) if bullets else None
            yield _MainLine(main[1], _spoken(_BULLET.sub(" ", main[2])), times)


def _spans(turns: list[_MainLine]) -> Iterator[tuple[str, Span]]:
    """A turn with no bullet lies in the gap between those around it, or where there is no gap within them."""
    next_times = []  # For each turn, those of the first timed turn from it on.
    after = (math.inf, math.inf)
    for turn in reversed(turns):
        after = turn.times or after
        next_times.append(after)
    before = (0.0, 0.0)
    for turn, after in zip(turns, reversed(next_times), strict=True):
        if turn.times:
            start, end = turn.times
            before = turn.times
        elif before[1] < after[0]:
            start = before[1]
            end = after[0]
        else:
            start = before[0]
            end = after[1]
        if turn.text:
            yield turn.speaker, (start, end, turn.text)


def read_chat(path: Path, encoding: str) -> Annotations:
    lines = _whole_lines(path, encoding)
    try:
        turns = list(_main_lines(lines))
    except ValueError:
        cause = f"a turn's repeats are over the limit of {MOST_REPEATED_WORDS:,} words"
        raise InputError(path, None, cause, "Correct its [x N]") from None
    if not turns:
        raise InputError(path, None, "is not a CHAT file: no line starts like `*CHI:`", "Check it in CLAN")
    names = (line.partition(":")[2].split(",")[0].strip() for line in lines if line.startswith("@Media:"))
    media = [LinkedMedia([PurePosixPath(name)]) for name in names if name]
    if not any(turn.times for turn in turns):
        return Annotations([], media, untimed=[(turn.speaker, turn.text) for turn in turns])
    spans = defaultdict(list)
    for speaker, span in _spans(turns):
        spans[speaker].append(span)
    tiers = [Tier(speaker, sorted(said), speaker=speaker) for speaker, said in spans.items()]
    return Annotations(tiers, media, may_overrun=True)
