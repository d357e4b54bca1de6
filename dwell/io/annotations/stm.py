"""Read NIST's segment time mark (STM) files: `recording channel speaker start end [<labels>] its words`."""

import math
from pathlib import Path
from typing import NamedTuple

from dwell.errors import InputError, excerpt
from dwell.io.files.text import read_lines, tokens

NOT_SCORED = "ignore_time_segment_in_scoring"


class StmRow(NamedTuple):
    line: int
    recording: str
    channel: str
    speaker: str
    start: float
    end: float
    text: str


def stm_row(number: int, line: str) -> StmRow:
    """Raises ValueError for any other line."""
    recording, channel, speaker, start, end, *words = tokens(line)
    if not 0 <= float(start) <= float(end) < math.inf:
        raise ValueError
    has_labels = bool(words) and words[0].startswith("<") and words[0].endswith(">")
    return StmRow(number, recording, channel, speaker, float(start), float(end), " ".join(words[has_labels:]))


def read_stm(path: Path, encoding: str = "") -> list[StmRow]:
    rows = []
    for number, line in read_lines(path, encoding):
        try:
            rows += [] if line.startswith(";;") else [stm_row(number, line)]
        except ValueError:
            remedy = "Write `recording channel speaker start end its words` on each line, with the times in seconds"
            raise InputError(path, number, f"cannot read {excerpt(line)}", remedy) from None
    return rows
