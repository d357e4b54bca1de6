"""Lay results out by utterance, or by recording: under its name, and on its clock."""

import functools
import itertools
import json
import math
import os
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping
from pathlib import Path

from dwell.corpus.utterances import Corpus, Utterance
from dwell.errors import UtteranceError
from dwell.features.time_map import TimeMap
from dwell.io.annotations.timed import (
    Interval,
    Result,
    as_json,
    ctm_lines,
    file_name,
)
from dwell.io.audio.reading import probe_audio

_SUFFIXES = {"eaf": ".eaf", "srt": ".srt", "vtt": ".vtt", "rttm": ".rttm"}  # The others are TextGrids.


class Layout:
    def __init__(self, data: Corpus, by_recording: bool, file_format: str = "textgrid") -> None:
        self.data = data
        self.format = file_format
        self.by_recording = by_recording or data.is_tiered or file_format in (*_SUFFIXES, "mfa")
        self.utterances = {utterance.key: utterance for utterance in data.utterances}
        # For utterances whose transcript names several speakers: that of each word of the result.
        self.word_speakers: dict[str, list[str]] = {}
        self.members: dict[str, list[Utterance]] = defaultdict(list)
        for utterance in sorted(data.utterances, key=lambda utterance: (self.offset(utterance.key), utterance.key)):
            self.members[self.name(utterance.key)].append(utterance)

    def name(self, key: str) -> str:
        """What stands for an utterance's file in CTMs and tables."""
        if self.by_recording and key in self.utterances:
            return self.utterances[key].recording or key
        return key

    def in_order_of_tiers(self, name: str) -> list[Utterance]:
        """A recording's utterances, speaker by speaker as its transcript has them. Scripts find tiers by number."""
        recording = self.data.recordings.get(name)
        places = {tier.name: place for place, tier in enumerate(recording.tiers if recording else ())}
        return sorted(self.members[name], key=lambda utterance: places.get(utterance.tier, len(places)))

    def offset(self, key: str) -> float:
        audio = self.utterances[key].audio
        return audio.start if audio and self.by_recording else 0.0

    def moved(self, key: str, result: Result) -> Result:
        """On the layout's clock."""
        audio = self.utterances[key].audio
        return TimeMap(start=self.offset(key), end=audio.end if audio and audio.end > 0 else math.inf).placed(result)

    def speaker_of(self, key: str, word: int) -> str:
        return self.word_speakers[key][word] if key in self.word_speakers else self.utterances[key].shown_speaker

    def json_line(self, key: str, result: Result) -> str:
        fields = as_json(key, result)
        if self.by_recording:
            fields |= {"recording": self.name(key), "speaker": self.utterances[key].speaker}
        for word, speaker in zip(fields["words"], self.word_speakers.get(key, ()), strict=False):
            word["speaker"] = speaker
        return json.dumps(fields, ensure_ascii=False)

    def _file_and_channel(self, utterance: Utterance) -> tuple[str, str]:
        """A CTM's first two fields."""
        name = self.name(utterance.key)
        if not self.by_recording:
            return name, "1"
        channel = utterance.audio.channel if utterance.audio else None
        return self.data.file_and_channel.get(name, (name, str((channel or 0) + 1)))

    def ctm_lines(self, results: Mapping[str, Result], tier: str, scored: bool = False) -> Iterator[str]:
        """In the order that sclite needs."""
        items: dict[tuple[str, str], list[Interval]] = defaultdict(list)
        for utterance in itertools.chain.from_iterable(self.members.values()):
            if utterance.key in results:
                items[self._file_and_channel(utterance)] += getattr(results[utterance.key], tier)
        for (file, channel), intervals in sorted(items.items()):
            yield from ctm_lines(file, sorted(intervals, key=lambda item: item.start), scored, channel)

    @functools.cached_property
    def _name_counts(self) -> tuple[Counter[Path], Counter[Path]]:
        """How often each of the recordings' names occurs, with their suffixes and without."""
        names = [recording.name for recording in self.data.recordings.values()]
        return Counter(names), Counter(name.with_suffix("") for name in names)

    def _path(self, folder: Path, name: str) -> Path:
        """Two recordings that differ only in suffix keep it."""
        suffix = _SUFFIXES.get(self.format, ".TextGrid")
        wholes, stems = self._name_counts
        recording = self.data.recordings.get(name) if self.by_recording else None
        if recording is None or wholes[recording.name] > 1:
            return folder / f"{file_name(name)}{suffix}"
        file = recording.name
        kept = file.name if stems[file.with_suffix("")] > 1 else file.stem
        return folder / file.with_name(f"{kept}{suffix}")

    def files(self, folder: Path) -> dict[Path, str]:
        """Each file, with the name that it is for."""
        return {self._path(folder, name): name for name in self.members}

    def files_with_results(self, folder: Path, results: Container[str]) -> Iterator[tuple[Path, str]]:
        for path, name in self.files(folder).items():
            if any(utterance.key in results for utterance in self.members[name]):
                yield path, name

    def possible_files(self, folder: Path) -> list[Path]:
        """Also those that an earlier run may have written for what is now skipped."""
        skipped = (key for key in self.data.skipped if key not in self.utterances)
        return [*self.files(folder), *(self._path(folder, key) for key in skipped)]

    def media(self, name: str) -> Path | None:
        """The recording's file, unless a command or a pipe gives it."""
        audio = self.members[name][0].audio
        return Path(audio.location) if audio and os.path.isfile(audio.location) else None

    def seconds(self, name: str) -> float:
        first = self.members[name][0]
        try:
            return probe_audio(first.audio._replace(start=0.0, end=-1.0))[0] if first.audio else first.seconds
        except UtteranceError:
            return 0.0  # Then it ends with its last interval.
