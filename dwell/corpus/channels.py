"""Recordings whose channels hold different speech: which channel each speaker is in."""

import contextlib
import dataclasses
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from dwell.corpus.utterances import Corpus, Utterance
from dwell.errors import UtteranceError, first_few
from dwell.io.audio.channels import Channels, own_sounds
from dwell.io.audio.reading import AudioSource, channels_of

SURE_DECIBELS = 8.0  # By which a channel must be louder than the others, in a turn that overlaps no other.


def with_different_speech(source: AudioSource) -> Channels | None:
    with contextlib.suppress(UtteranceError):  # Validation explains it.
        if (channels := channels_of(source)) and len(channels.distinct) > 1:
            return channels._replace(distinct=sorted(channels.distinct))
    return None


def _frames(utterance: Utterance, channels: Channels) -> slice:
    assert utterance.audio
    end = None if utterance.audio.end == -1 else round(utterance.audio.end / channels.frame_seconds)
    return slice(round(utterance.audio.start / channels.frame_seconds), end)


def _sure_channels(turns: Sequence[Utterance], channels: Channels) -> dict[str, int]:
    """The channel of each turn during which nobody else is said to speak, and only one channel is loud."""
    speaking = np.zeros(len(channels.levels), int)
    for turn in turns:
        speaking[_frames(turn, channels)] += 1
    sure = {}
    for turn in turns:
        frames = _frames(turn, channels)
        alone = speaking[frames] == 1
        if alone.size and alone.mean() > 0.5:
            levels = np.percentile(channels.levels[frames][alone][:, channels.distinct], 90, axis=0)
            second, first = np.argsort(levels)[-2:]
            if levels[first] > levels[second] + SURE_DECIBELS:
                sure[turn.key] = channels.distinct[first]
    return sure


def _assign(data: Corpus, turns: Sequence[Utterance], channels: Channels) -> None:
    sure = _sure_channels(turns, channels)
    speakers = defaultdict(list)
    for turn in turns:
        speakers[turn.tier or turn.speaker].append(turn)
    for place, speakers_turns in enumerate(speakers.values()):
        votes = Counter(sure[turn.key] for turn in speakers_turns if turn.key in sure)
        speakers_channel: int | None = None  # All the channels together.
        if len(votes) == 1 or (votes and len(speakers) > 1):
            speakers_channel = votes.most_common(1)[0][0]
        elif len(speakers) > 1:  # The Montreal Forced Aligner's rule: the first tiers are in the first channel.
            speakers_channel = channels.distinct[place * len(channels.distinct) // len(speakers)]
        for turn in speakers_turns:
            assert turn.audio
            turn.audio = turn.audio._replace(channel=sure.get(turn.key, speakers_channel))
            if not votes:
                data.unsure_channels[turn.key] = channels.distinct


def assign_channels(data: Corpus) -> None:
    """Give each part of a recording the channel that holds it, unless the corpus has said."""
    recordings = defaultdict(list)
    for utterance in data.utterances:
        if utterance.audio and utterance.audio.channel is None and utterance.recording not in ("", utterance.key):
            recordings[utterance.audio._replace(start=0.0, end=-1.0)].append(utterance)
    for source, turns in recordings.items():
        if channels := with_different_speech(source):
            _assign(data, turns, channels)


def _one_for_each_channel(whole: Utterance) -> list[Utterance]:
    """Nothing, unless it is a whole recording whose channels hold different speech."""
    audio = whole.audio
    if not audio or audio.channel is not None or whole.recording not in ("", whole.key):
        return []
    channels = with_different_speech(audio)
    if not channels:
        return []
    return [
        dataclasses.replace(
            whole,
            key=f"{whole.key}-channel-{channel + 1}",
            speaker=f"{whole.speaker}-channel-{channel + 1}",
            speaker_name=f"channel-{channel + 1}",
            recording=whole.key,
            audio=audio._replace(channel=channel),
            own_sound=own,
        )
        for channel, own in own_sounds(channels).items()
    ]


def split_channels(data: Corpus) -> None:
    """To be transcribed, a whole recording becomes an utterance for each channel that has speech of its own."""
    utterances = []
    split = []
    for whole in data.utterances:
        parts = _one_for_each_channel(whole)
        utterances += parts or [whole]
        if parts:
            split.append(whole.key)
    data.utterances = utterances
    if split:
        data.warnings.append(f"channels hold different speech, and are transcribed apart, in {first_few(split)}")
