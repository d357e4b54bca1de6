"""The features of a shard's rough copies."""

import functools
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from dwell.arrays import Array
from dwell.corpus.copies import renamed, rough_prefix
from dwell.corpus.utterances import Utterance, seconds_of
from dwell.errors import UtteranceError
from dwell.features.augmentation.options import RoughOptions
from dwell.features.augmentation.scenes import Scene, Sources
from dwell.features.augmentation.signals import Random
from dwell.features.augmentation.sources import SoundFolder, other_voices
from dwell.features.clock import FrameClock
from dwell.features.extraction import extract
from dwell.features.front_end import FrontEnd
from dwell.features.groups import GroupFeatures, Version
from dwell.io.audio.reading import read_audio

END_TO_END_EVERY = 3  # So many copies, starting with the second.


def _random_for(name: str, purpose: int) -> Random:
    return np.random.default_rng([zlib.crc32(name.encode()), purpose])


def _end_to_end(recordings: Sequence[Array], front_end: FrontEnd) -> list[Array]:
    """Each one's frames, computed as part of one long recording. An encoder hears that otherwise than a clip."""
    clock = front_end.clock
    shift = round(clock.sample_rate * clock.shift_seconds)
    padded = [np.pad(samples, (0, -len(samples) % shift), mode="edge") for samples in recordings]
    frames = front_end.compute(np.concatenate(padded))
    firsts = np.cumsum([0, *map(len, padded[:-1])]) // shift
    counts = [len(clock.frame_starts(len(samples))) for samples in recordings]
    return [frames[first : first + count] for first, count in zip(firsts, counts, strict=True)]


def _has_whole_shift(clock: FrameClock) -> bool:
    return (clock.sample_rate * clock.frame_shift_ms / 1000).is_integer()


class RoughCopies:
    def __init__(self, options: RoughOptions, front_end: FrontEnd, whole_set: Sequence[Utterance]) -> None:
        """The `whole_set` is that of all shards. It sets the number of copies, and lends its voices."""
        rate = front_end.clock.sample_rate
        self._front_end = front_end
        self._is_by_group = options.scenes_for == "groups"
        self._count = options.copies_of(hours=seconds_of(whole_set) / 3600)
        self._sources = Sources(
            rate,
            voices=other_voices(whole_set if self._count else (), rate),
            noises=SoundFolder(Path(options.noises), rate) if options.noises else None,
            rooms=SoundFolder(Path(options.rooms), rate) if options.rooms else None,
        )

    def _recordings(self, group: list[Utterance]) -> Iterator[tuple[Utterance, Array]]:
        scene = None
        for utterance in group:
            assert utterance.audio
            if not (scene and self._is_by_group):
                name = utterance.group if self._is_by_group else utterance.key
                scene = Scene(self._sources, _random_for(name, purpose=0))
            with suppress(UtteranceError):  # A copy that fails loses no speech.
                samples = read_audio(utterance.audio, self._sources.rate)
                if len(samples) >= self._front_end.clock.frame_samples:
                    yield utterance, scene.recorded(samples, _random_for(utterance.key, purpose=1))

    def _load(self, group: list[Utterance], is_end_to_end: bool) -> GroupFeatures:
        pairs = list(self._recordings(group))
        recordings = [samples for _, samples in pairs]
        if is_end_to_end and recordings:
            matrices = _end_to_end(recordings, self._front_end)
        else:
            matrices = [extract(samples, self._front_end) for samples in recordings]
        return GroupFeatures([utterance for utterance, _ in pairs], matrices, skipped={}, silences={})

    def versions(self, groups: Sequence[list[Utterance]], some_end_to_end: bool = False) -> Iterator[Version]:
        """Stored features get no copies."""
        can_join = some_end_to_end and _has_whole_shift(self._front_end.clock)
        for number in range(1, self._count + 1):
            prefix = rough_prefix(number)
            load = functools.partial(self._load, is_end_to_end=can_join and number % END_TO_END_EVERY == 2)
            for group in groups:
                if copies := [renamed(utterance, prefix) for utterance in group if utterance.audio]:
                    yield Version(prefix, copies, load)
