"""Read time-marked conversation (CTM) files: `name channel start length label`, and perhaps a confidence."""

import math
from pathlib import Path
from typing import NamedTuple

from dwell.errors import InputError, excerpt
from dwell.io.files.text import read_lines, tokens


class CtmRow(NamedTuple):
    name: str  # Of an utterance or a recording.
    channel: str
    start: float
    end: float
    label: str
    confidence: float | None = None


def ctm_row(line: str) -> CtmRow:
    """Raises ValueError for any other line. NIST's own files add a type and a speaker to the confidence."""
    name, channel, start, length, label, *more = tokens(line)
    if not (math.isfinite(float(start)) and 0 <= float(length) < math.inf):
        raise ValueError
    confidence = float(more[0]) if more and more[0].strip("<>") != "NA" else None
    if len(more) > 3 or not math.isfinite(confidence or 0.0):
        raise ValueError
    return CtmRow(name, channel, float(start), round(float(start) + float(length), 6), label, confidence)


def read_ctm(path: Path, encoding: str = "") -> list[CtmRow]:
    rows = []
    for number, line in read_lines(path, encoding):
        if line.startswith(";;"):
            continue
        try:
            rows.append(ctm_row(line))
        except ValueError:
            remedy = "Write `name channel start length label` on each line, with the times in seconds"
            raise InputError(path, number, f"cannot read {excerpt(line)}", remedy) from None
    return rows
