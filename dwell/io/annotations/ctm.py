"""Read time-marked conversation (CTM) files: `name channel start length label`, and perhaps a confidence."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.errors import InputError, excerpt
from dwell.io.files.text import read_lines, tokens

_NUMBER = re.compile(r"\d*\.?\d+(e-?\d+)?")


class CtmRow(NamedTuple):
    name: str  # Of an utterance or a recording.
    channel: str
    start: float
    end: float
    label: str
    confidence: float | None = None


def _row(line: str) -> CtmRow:
    name, channel, start, length, label, *more = tokens(line)
    if not (math.isfinite(float(start)) and 0 <= float(length) < math.inf):
        raise ValueError
    confidence = float(more[0]) if more and _NUMBER.fullmatch(more[0]) else None
    return CtmRow(name, channel, float(start), round(float(start) + float(length), 6), label, confidence)


def are_ctm_lines(lines: Sequence[str]) -> bool:
    """Some time must have a point in it. Else they may be transcripts of digits."""
    try:
        fit = all(_row(line) and len(tokens(line)) <= 6 for line in lines)
    except ValueError:
        return False
    return fit and any("." in time for line in lines for time in tokens(line)[2:4])


def read_ctm(path: Path, encoding: str = "") -> list[CtmRow]:
    rows = []
    for number, line in read_lines(path, encoding):
        if line.startswith(";;"):
            continue
        try:
            rows.append(_row(line))
        except ValueError:
            remedy = "Write `name channel start length label` on each line, with the times in seconds"
            raise InputError(path, number, f"cannot read {excerpt(line)}", remedy) from None
    return rows
