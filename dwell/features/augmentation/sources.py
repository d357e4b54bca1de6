"""Recordings that rough copies draw on: the training speech as other voices, and the user's noises and rooms."""

import functools
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from dwell.arrays import Array, floats
from dwell.corpus.splitting import shuffled
from dwell.corpus.utterances import Utterance
from dwell.errors import InputError, UtteranceError
from dwell.features.augmentation.signals import Random, loudness
from dwell.io.audio.containers import MEDIA_SUFFIXES
from dwell.io.audio.reading import file_source, probe_audio, read_audio
from dwell.io.audio.resampling import resample

VOICES = 120  # Utterances.
LONGEST_VOICE_SECONDS = 6
VOICE_SPEEDS = (0.85, 1.0, 1.15, 0.92, 1.08)  # So that one speaker makes a crowd.
LONGEST_EXCERPT_SECONDS = 15.0


def other_voices(utterances: Sequence[Utterance], rate: int) -> Array:
    """Scattered utterances at one loudness, end to end. They are the same on any number of shards."""
    sources = {utterance.key: utterance.audio for utterance in utterances if utterance.audio}
    voices = [np.zeros(1, np.float32)]
    for number, key in enumerate(shuffled(list(sources))[:VOICES]):
        with suppress(UtteranceError):  # Its own stage reports it.
            samples = read_audio(sources[key], rate)[: LONGEST_VOICE_SECONDS * rate]
            samples = resample(samples, rate * VOICE_SPEEDS[number % len(VOICE_SPEEDS)], rate)
            voices.append((samples - samples.mean()) / loudness(samples))
    return floats(np.concatenate(voices))


def _is_recording(path: Path, folder: Path) -> bool:
    is_hidden = any(name.startswith(".") for name in path.relative_to(folder).parts)
    return path.suffix.lower() in MEDIA_SUFFIXES and path.is_file() and not is_hidden


@functools.cache
def _seconds_of(file: Path) -> float:
    return probe_audio(file_source(file))[0]


class SoundFolder:
    """The recordings in a folder and in those below it. They are read as they are needed."""

    def __init__(self, folder: Path, rate: int) -> None:
        self._rate = rate
        self._files = sorted(path for path in folder.rglob("*") if _is_recording(path, folder))
        if not self._files:
            raise InputError(
                folder, None, "is no folder with recordings in it", "Give a folder of WAV files or the like"
            )

    def excerpt(self, random: Random, from_the_start: bool = False) -> Array:
        file = self._files[random.integers(len(self._files))]
        try:
            seconds = _seconds_of(file)
            start = 0.0 if from_the_start else random.uniform(0, max(seconds - LONGEST_EXCERPT_SECONDS, 0))
            source = file_source(file)._replace(start=start, end=min(start + LONGEST_EXCERPT_SECONDS, seconds))
            return read_audio(source, self._rate)
        except UtteranceError as error:
            raise InputError(file, None, f"cannot be used ({error})", "Take it out of the folder") from None
