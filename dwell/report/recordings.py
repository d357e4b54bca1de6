"""Lay results out by utterance, or by recording: under its name, on its clock, and with tiers for each speaker."""

import dataclasses
import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dwell.corpus.utterances import Corpus, Utterance
from dwell.errors import UtteranceError
from dwell.io.audio import probe_audio
from dwell.io.ownership import is_unedited_output
from dwell.io.tiers import Tier, write_tiers
from dwell.io.timed import TIERS, Result, as_json, ctm_lines, spans_of, textgrid_path, write_textgrid


class Layout:
    def __init__(self, data: Corpus, by_recording: bool) -> None:
        self.data, self.by_recording = data, by_recording or data.is_tiered
        self.utterances = {utterance.key: utterance for utterance in data.utterances}
        self.members: dict[str, list[Utterance]] = defaultdict(list)
        for utterance in sorted(data.utterances, key=lambda u: (self.offset(u.key), u.key)):
            self.members[self.name(utterance.key)].append(utterance)

    def name(self, key: str) -> str:
        """What stands for an utterance's file in CTMs and tables."""
        return (self.by_recording and key in self.utterances and self.utterances[key].recording) or key

    def offset(self, key: str) -> float:
        audio = self.utterances[key].audio
        return audio.start if audio and self.by_recording else 0.0

    def moved(self, key: str, result: Result) -> Result:
        """On the layout's clock."""
        if not (offset := self.offset(key)):
            return result
        audio = self.utterances[key].audio
        limit = audio.end if audio and audio.end > 0 else float("inf")

        def move(items: list[Any]) -> list[Any]:
            times = ([min(max(round(time + offset, 4), offset), limit) for time in (i.start, i.end)] for i in items)
            return [dataclasses.replace(i, start=start, end=end) for i, (start, end) in zip(items, times, strict=True)]

        changed: dict[str, Any] = {name: move(getattr(result, name)) for name in (*TIERS, "doubts")}
        return dataclasses.replace(result, **changed)

    def json_line(self, key: str, result: Result) -> str:
        more = {"recording": self.name(key), "speaker": self.utterances[key].speaker} if self.by_recording else {}
        return json.dumps(as_json(key, result) | more, ensure_ascii=False)

    def ctm_lines(self, results: Mapping[str, Result], tier: str, scored: bool = False) -> Iterator[str]:
        for name, members in sorted(self.members.items()):
            items = [item for u in members if u.key in results for item in getattr(results[u.key], tier)]
            yield from ctm_lines(name, sorted(items, key=lambda item: item.start), scored)

    def textgrids(self, folder: Path) -> dict[Path, str]:
        """Each file, with the name that it is for. Two recordings that differ only in suffix keep it."""
        files = self.data.recordings if self.by_recording else {}
        stems = Counter(recording.name.with_suffix("") for recording in files.values())
        wholes = Counter(recording.name for recording in files.values())

        def path(name: str) -> Path:
            if name not in files or wholes[own := files[name].name] > 1:
                return textgrid_path(folder, name)
            return folder / own.with_name(f"{own.name if stems[own.with_suffix('')] > 1 else own.stem}.TextGrid")

        return {path(name): name for name in self.members}

    def _tiers(self, name: str, results: Mapping[str, Result]) -> Iterator[Tier]:
        own = list(self.data.recordings[name].tiers) if name in self.data.recordings else []
        speakers = defaultdict(list)
        for utterance in self.members[name]:
            speakers[utterance.tier or utterance.speaker].append(utterance)
        made, doubts = [], []
        for speaker, turns in speakers.items():
            found, prefix = (
                [results[u.key] for u in turns if u.key in results],
                f"{speaker} - " * bool(own or len(speakers) > 1),
            )
            if not own and any(u.words for u in turns):
                said = [
                    (self.offset(u.key), round(self.offset(u.key) + u.seconds, 4), " ".join(u.words or ()))
                    for u in turns
                ]
                made.append(Tier(speaker if prefix else "transcript", said))
            made += (Tier(prefix + tier, spans_of(i for r in found for i in getattr(r, tier))) for tier in TIERS)
            for doubt in (doubt for result in found for doubt in result.doubts):
                label = f"{prefix}{doubt.kind}: {doubt.words}".removesuffix(": ")
                doubts.append((doubt.start, max(doubt.end, round(doubt.start + 0.01, 4)), label))
        made += [Tier("doubts", doubts)] if doubts else []
        taken = {tier.name for tier in own}
        yield from own
        yield from (tier._replace(name=f"{tier.name} (2)") if tier.name in taken else tier for tier in made)

    def _seconds(self, name: str) -> float:
        first = self.members[name][0]
        try:
            return probe_audio(first.audio._replace(start=0.0, end=-1.0))[0] if first.audio else first.seconds
        except UtteranceError:
            return 0.0  # Then it ends with its last interval.

    def write_textgrids(self, folder: Path, results: Mapping[str, Result]) -> None:
        for path, name in self.textgrids(folder).items():
            if not any(utterance.key in results for utterance in self.members[name]):
                if is_unedited_output(path):  # An earlier run's file would pass for this one's.
                    path.unlink()
            elif self.by_recording:
                write_tiers(path, self._tiers(name, results), self._seconds(name))
            else:
                write_textgrid(path, results[name])
