"""Where loudness cannot tell which channel holds a speaker, find the one in which their words are heard."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

from dwell.alignment.aligned import AlignedUtterance
from dwell.alignment.robust import RobustAligner
from dwell.api.system import System
from dwell.corpus.utterances import Corpus, Utterance

SAMPLE_SECONDS = 30.0


def _in_channel(turn: Utterance, channel: int | None) -> Utterance:
    return dataclasses.replace(turn, audio=turn.audio and turn.audio._replace(channel=channel))


def _fit(system: System, aligner: RobustAligner, turns: list[Utterance]) -> float:
    """The sum of the scores of the words that are found."""
    found = (outcome for _, outcome in system.align_group(aligner, turns) if isinstance(outcome, AlignedUtterance))
    return sum(word.confidence or 0.0 for aligned in found for word in aligned.result.words)


def _sample(turns: Sequence[Utterance]) -> list[Utterance]:
    sample = []
    seconds = 0.0
    for turn in turns:
        if seconds < SAMPLE_SECONDS:
            sample.append(turn)
            seconds += turn.seconds
    return sample


def choose_channels(system: System, aligner: RobustAligner, data: Corpus) -> None:
    speakers = defaultdict(list)
    for turn in data.utterances:
        if turn.key in data.unsure_channels:
            speakers[turn.recording, turn.tier or turn.speaker].append(turn)
    for turns in speakers.values():
        assert turns[0].audio
        # Of equals the first wins, and that is the guess so far.
        candidates = dict.fromkeys([turns[0].audio.channel, *data.unsure_channels[turns[0].key]])
        sample = _sample(turns)
        best = max(
            candidates,
            key=lambda channel: _fit(system, aligner, [_in_channel(utterance, channel) for utterance in sample]),
        )
        for turn in turns:
            turn.audio = _in_channel(turn, best).audio
