"""`dwell score` without a process of its own."""

import re
from pathlib import Path

from dwell.api.scoring import ScoreRequest, score_systems
from dwell.corpus.utterances import InputOptions
from dwell.scoring.transcripts.segments import TranscriptOptions


def score_lines(reference, *systems, has_ids=None, column="", **more):
    lines = []
    options = TranscriptOptions(InputOptions(), has_ids=has_ids, column=column)
    score_systems(ScoreRequest(reference=Path(reference), systems=systems, options=options, **more), lines.append)
    return lines


def errors_and_tokens(reference, hypotheses, **options):
    return tuple(map(int, re.search(r"\[ (\d+) / (\d+),", score_lines(reference, hypotheses, **options)[0]).groups()))
