"""NIST's rich transcription time marks (RTTM), as far as they say who speaks when.

A line is `SPEAKER recording channel start duration <NA> <NA> speaker <NA> <NA>`. Other types of line say other things.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from dwell.errors import InputError, excerpt
from dwell.io.annotations.tiers import Span
from dwell.io.files.text import read_lines, tokens

NOT_GIVEN = "<NA>"
_OTHER_TYPES = "A/P CB EDIT FILLER IP LEXEME NO_RT_METADATA NON-LEX NON-SPEECH NOSCORE SEGMENT SPKR-INFO SU"


def _row(fields: list[str]) -> tuple[str, Span]:
    """Raises ValueError for any other line."""
    kind, recording, _, start, duration, _, _, speaker, *rest = fields
    if kind.upper() != "SPEAKER" or len(rest) > 2 or speaker == NOT_GIVEN:
        raise ValueError
    if not 0 <= float(start) <= float(start) + float(duration) < math.inf:
        raise ValueError
    return recording, (float(start), float(start) + float(duration), speaker)


def read_rttm(path: Path, encoding: str = "") -> dict[str, list[Span]]:
    """Each recording's turns in order of time, each with its speaker."""
    turns = defaultdict(list)
    for number, line in read_lines(path, encoding):
        fields = tokens(line)
        if not fields or fields[0].startswith((";", "#")) or fields[0].upper() in _OTHER_TYPES.split():
            continue
        try:
            recording, turn = _row(fields)
        except ValueError:
            remedy = "Write `SPEAKER recording 1 start duration <NA> <NA> speaker <NA> <NA>`, with no space in a name"
            raise InputError(path, number, f"cannot read {excerpt(line)}", remedy) from None
        turns[recording].append(turn)
    return {recording: sorted(own) for recording, own in turns.items()}


def rttm_lines(recording: str, turns: Iterable[Span]) -> Iterator[str]:
    for start, end, speaker in sorted(turns):
        fields = (recording, "1", f"{start:.3f}", f"{end - start:.3f}", NOT_GIVEN, NOT_GIVEN, speaker, *[NOT_GIVEN] * 2)
        yield " ".join(["SPEAKER", *("_".join(field.split()) for field in fields)])
