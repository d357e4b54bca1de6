"""Lay results out by utterance, or by recording: under its name, on its clock, and with tiers for each speaker."""

import dataclasses
import functools
import itertools
import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dwell.corpus.utterances import Corpus, Utterance
from dwell.errors import UtteranceError
from dwell.io.annotations.tiers import Span, Tier
from dwell.io.annotations.timed import (
    TIERS,
    Doubt,
    Interval,
    Result,
    as_json,
    ctm_lines,
    part_of,
    spans_of,
    textgrid_path,
    write_textgrid,
)
from dwell.io.audio.reading import probe_audio


def _doubt_span(doubt: Doubt, prefix: str) -> Span:
    """At least 10 ms long, since Praat has no empty intervals."""
    label = f"{prefix}{doubt.kind}: {doubt.words}".removesuffix(": ")
    return doubt.start, max(doubt.end, round(doubt.start + 0.01, 4)), label


class Layout:
    def __init__(self, data: Corpus, by_recording: bool) -> None:
        self.data = data
        self.by_recording = by_recording or data.is_tiered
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

    def offset(self, key: str) -> float:
        audio = self.utterances[key].audio
        return audio.start if audio and self.by_recording else 0.0

    def moved(self, key: str, result: Result) -> Result:
        """On the layout's clock."""
        if not (offset := self.offset(key)):
            return result
        audio = self.utterances[key].audio
        limit = audio.end if audio and audio.end > 0 else float("inf")

        def on_clock(time: float) -> float:
            return float(min(max(round(time + offset, 4), offset), limit))

        def move(items: list[Any]) -> list[Any]:
            return [dataclasses.replace(item, start=on_clock(item.start), end=on_clock(item.end)) for item in items]

        changed: dict[str, Any] = {name: move(getattr(result, name)) for name in (*TIERS, "doubts")}
        return dataclasses.replace(result, **changed)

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

    def _textgrid_path(self, folder: Path, name: str) -> Path:
        """Two recordings that differ only in suffix keep it."""
        wholes, stems = self._name_counts
        recording = self.data.recordings.get(name) if self.by_recording else None
        if recording is None or wholes[recording.name] > 1:
            return textgrid_path(folder, name)
        file = recording.name
        kept = file.name if stems[file.with_suffix("")] > 1 else file.stem
        return folder / file.with_name(f"{kept}.TextGrid")

    def textgrids(self, folder: Path) -> dict[Path, str]:
        """Each file, with the name that it is for."""
        return {self._textgrid_path(folder, name): name for name in self.members}

    def _turns(self, utterance: Utterance, result: Result | None) -> Iterator[tuple[str, Span, Result | None]]:
        """Each speaker's part of an utterance: who, what they are said to say and when, and what was found."""
        if result is None or not (speakers := self.word_speakers.get(utterance.key)):
            start = self.offset(utterance.key)
            span = (start, round(start + utterance.seconds, 4), " ".join(utterance.words or ()))
            yield utterance.shown_speaker, span, result
            return
        doubts = result.doubts
        for speaker, run in itertools.groupby(zip(speakers, result.words, strict=True), lambda pair: pair[0]):
            part = part_of(result, [word for _, word in run])
            part.doubts = [
                doubt for doubt in doubts if doubt.start < part.words[-1].end or part.words[-1] is result.words[-1]
            ]
            doubts = doubts[len(part.doubts) :]
            yield speaker, (part.words[0].start, part.words[-1].end, part.text), part

    def _tiers(self, name: str, results: Mapping[str, Result]) -> Iterator[Tier]:
        """The user's tiers as they were, then each speaker's, then the doubts."""
        users_tiers = self.data.recordings[name].tiers if name in self.data.recordings else ()
        said: dict[str, list[Span]] = defaultdict(list)
        found: dict[str, list[Result]] = defaultdict(list)
        for utterance in self.members[name]:
            for speaker, span, result in self._turns(utterance, results.get(utterance.key)):
                said[speaker].append(span)
                if result:
                    found[speaker].append(result)
        names_speakers = users_tiers or len(said) > 1 or any(utterance.speaker_name for utterance in self.members[name])
        made = []
        doubts = []
        for speaker, spans in said.items():
            prefix = f"{speaker} - " if names_speakers else ""
            if not users_tiers and any(text for _, _, text in spans):
                made.append(Tier(speaker if names_speakers else "transcript", spans))
            for tier in TIERS:
                intervals = (interval for result in found[speaker] for interval in getattr(result, tier))
                made.append(Tier(prefix + tier, spans_of(intervals)))
            doubts += [_doubt_span(doubt, prefix) for result in found[speaker] for doubt in result.doubts]
        if doubts:
            made.append(Tier("doubts", doubts))
        taken = {tier.name for tier in users_tiers}
        yield from users_tiers
        yield from (tier._replace(name=f"{tier.name} (2)") if tier.name in taken else tier for tier in made)

    def _seconds(self, name: str) -> float:
        first = self.members[name][0]
        try:
            return probe_audio(first.audio._replace(start=0.0, end=-1.0))[0] if first.audio else first.seconds
        except UtteranceError:
            return 0.0  # Then it ends with its last interval.

    def possible_textgrids(self, folder: Path) -> list[Path]:
        """Also those that an earlier run may have written for what is now skipped."""
        skipped = (key for key in self.data.skipped if key not in self.utterances)
        return [*self.textgrids(folder), *(self._textgrid_path(folder, key) for key in skipped)]

    def write_textgrids(self, folder: Path, results: Mapping[str, Result]) -> None:
        from dwell.io.annotations.textgrid import write_tiers  # Most commands write none, and should start quickly.

        for path, name in self.textgrids(folder).items():
            if not any(utterance.key in results for utterance in self.members[name]):
                continue
            if self.by_recording:
                write_tiers(path, self._tiers(name, results), self._seconds(name))
            else:
                write_textgrid(path, results[name])
