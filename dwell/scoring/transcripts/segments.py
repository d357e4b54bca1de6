"""What every reader of references or hypotheses returns."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from dwell.corpus.utterances import InputOptions
from dwell.scoring.alternatives import Wording


@dataclass(frozen=True)
class TranscriptOptions:
    reading: InputOptions
    are_hypotheses: bool = False
    column: str = ""  # Of a table or of JSON, if the user has named it.
    has_ids: bool | None = None  # Whether lines of plain text start with one, if the user has said.


class Segment(NamedTuple):
    """A word, a sentence or a whole recording."""

    recording: str  # Or the utterance's id, where the format knows no other name.
    words: Wording
    start: float = 0.0
    end: float = math.inf
    channel: str = ""
    speaker: str = ""
    key: str = ""  # Its own id, if it has one beside its recording's.
    is_scored: bool = True

    @property
    def is_timed(self) -> bool:
        return self.end < math.inf


class Transcripts(NamedTuple):
    path: Path
    segments: list[Segment]
    has_word_times: bool = False  # Each segment is one word.
    has_exact_cuts: bool = False  # As those of an STM are, and those of subtitles are not.
    is_one_recording: bool = False  # Its name is then only the file's, and may be any.
    is_plain_text: bool = False  # Nothing but their place says that the lines' first words are ids.
    is_by_line: bool = False
