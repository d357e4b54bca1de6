"""Who speaks when, by an RTTM file beside a recording."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from dwell.corpus.files import as_key
from dwell.corpus.utterances import Corpus
from dwell.errors import InputError, first_few
from dwell.io.annotations.rttm import read_rttm
from dwell.io.annotations.tiers import Span
from dwell.io.annotations.timed import Interval

LEAST_STRETCH_SECONDS = 1.0


def _turns_beside(recording: Path, encoding: str) -> list[Span]:
    names = (f"{name}{suffix}" for name in (recording.name, recording.stem) for suffix in (".rttm", ".RTTM"))
    file = next(filter(Path.is_file, map(recording.with_name, names)), None)
    listed = read_rttm(file, encoding) if file else {}
    if not file or len(listed) <= 1:
        return next(iter(listed.values()), [])
    if own := [name for name in listed if as_key(name) in (as_key(recording.stem), as_key(recording.name))]:
        return listed[own[0]]
    cause = f"has the turns of several recordings ({first_few(listed)}), and none is {recording.stem}"
    raise InputError(file, None, cause, "Keep only this recording's lines")


def attach_speaker_turns(data: Corpus, encoding: str) -> None:
    """To each utterance that is a whole file. One that a TextGrid has cut up has its speakers already."""
    for utterance in data.utterances:
        if utterance.audio and utterance.key in data.recordings and not utterance.audio.is_pipe:
            utterance.speaker_turns = _turns_beside(Path(utterance.audio.location), encoding)


def speakers_of(words: Sequence[Interval], turns: Sequence[Span]) -> list[str]:
    """For each word: the speaker whose turn has most of it, or is nearest. Of equals, the one who began first."""
    starts, ends = np.array([turn[:2] for turn in turns]).T
    shares = ((np.minimum(ends, word.end) - np.maximum(starts, word.start)).round(3) for word in words)
    return [turns[int(share.argmax())][2] for share in shares]


def stretches(turns: Sequence[Span], seconds: float) -> Iterator[Span]:
    """All of a recording, with each stretch given to the one speaker who holds the floor."""
    floor: list[Span] = []
    for start, end, speaker in turns:
        start = max(start, floor[-1][1]) if floor else start
        if min(end, seconds) - start >= LEAST_STRETCH_SECONDS:
            floor.append((start, end, speaker))
    start = 0.0
    for before, after in itertools.pairwise(floor):
        if before[2] != after[2]:
            end = round((before[1] + after[0]) / 2, 2)
            yield start, end, before[2]
            start = end
    yield start, seconds, floor[-1][2] if floor else turns[0][2]
