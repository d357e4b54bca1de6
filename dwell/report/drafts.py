"""What was recognised, as a file for each recording that a person can correct: for ELAN, for Praat, or as subtitles."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from dwell.corpus.corrected_tiers import UNSURE_TIER
from dwell.corpus.turns import TRANSCRIPT_TIER
from dwell.io.annotations.elan_writing import ElanDocument
from dwell.io.annotations.subtitle_writing import Cue, cues_of, srt_lines, vtt_lines
from dwell.io.annotations.textgrid import write_tiers
from dwell.io.annotations.tiers import Span, Tier
from dwell.io.annotations.timed import TIERS, Interval, Result, part_of, spans_of
from dwell.io.files.atomic import write_lines
from dwell.report.alignment_files import UNTRANSCRIBED_MARK, UNTRANSCRIBED_TIER
from dwell.report.recordings import Layout

PAUSE_SECONDS = 0.5  # Such a pause ends an utterance.
LONGEST_SECONDS = 10.0  # A longer one is cut at its longest pause.
LEAST_SHARE = 0.15  # Of its words, on either side of that cut.
MARGIN_SECONDS = 0.15  # Around an utterance's words, so that none is clipped when it is played or aligned.
UNSURE_BELOW = 0.7  # As a confidence.


def _short_enough(words: Sequence[Interval]) -> Iterator[Sequence[Interval]]:
    if len(words) < 2 or words[-1].end - words[0].start <= LONGEST_SECONDS:
        yield words
        return
    least = max(round(LEAST_SHARE * len(words)), 1)

    def suitability(place: int) -> tuple[float, float]:
        return round(words[place].start - words[place - 1].end, 2), -abs(2 * place - len(words))

    cut = max(range(least, len(words) - least + 1), key=suitability)
    yield from _short_enough(words[:cut])
    yield from _short_enough(words[cut:])


def utterances_of(words: Sequence[Interval]) -> Iterator[Sequence[Interval]]:
    """One speaker's words, cut at pauses."""
    gaps = (after.start - before.end for before, after in itertools.pairwise(words))
    cuts = [place for place, gap in enumerate(gaps, 1) if gap >= PAUSE_SECONDS]
    for first, last in itertools.pairwise([0, *cuts, len(words)] if words else []):
        yield from _short_enough(words[first:last])


def utterance_spans(words: Sequence[Interval], seconds: float) -> Iterator[Span]:
    utterances = list(utterances_of(words))
    middles = [(before[-1].end + after[0].start) / 2 for before, after in itertools.pairwise(utterances)]
    for utterance, (earliest, latest) in zip(utterances, itertools.pairwise([0.0, *middles, seconds]), strict=False):
        start = max(utterance[0].start - MARGIN_SECONDS, earliest)
        end = max(min(utterance[-1].end + MARGIN_SECONDS, latest), utterance[-1].end)
        yield round(start, 4), round(end, 4), " ".join(word.label for word in utterance)


class Draft:
    """Of one recording."""

    def __init__(self, layout: Layout, name: str, results: Mapping[str, Result]) -> None:
        members = layout.in_order_of_tiers(name)
        self._layout = layout
        self._name = name
        self._seconds = layout.seconds(name) if layout.by_recording else results[name].duration
        self._users_tiers = layout.data.recordings[name].tiers if name in layout.data.recordings else ()
        self._speakers: dict[str, list[Result]] = defaultdict(list)
        for utterance in members:
            if utterance.speaker_turns and utterance.key in results:
                self._share_out(results[utterance.key], layout.word_speakers[utterance.key], utterance.speaker_turns)
            else:
                self._speakers[utterance.shown_speaker] += filter(None, [results.get(utterance.key)])
        is_named = any(utterance.speaker_name or utterance.speaker_turns for utterance in members)
        self._names_speakers = len(self._speakers) > 1 or is_named

    def _share_out(self, result: Result, speakers: Sequence[str], turns: Sequence[Span]) -> None:
        """A speaker of whom nothing was heard still gets tiers, for a person to fill."""
        for _, _, speaker in turns:
            self._speakers.setdefault(speaker, [])
        self._speakers[turns[0][2]].append(Result(result.duration, untranscribed=result.untranscribed))
        for word, speaker in zip(result.words, speakers, strict=True):
            self._speakers[speaker].append(part_of(result, [word]))

    def _intervals(self, speaker: str, tier: str) -> list[Interval]:
        found = (interval for result in self._speakers[speaker] for interval in getattr(result, tier))
        return sorted(found, key=lambda interval: interval.start)

    def _named(self, speaker: str, tier: str) -> str:
        return f"{speaker} - {tier}" if self._names_speakers else tier

    def _utterances(self, speaker: str) -> Tier:
        spans = list(utterance_spans(self._intervals(speaker, "words"), self._seconds))
        return Tier(speaker, spans, speaker=speaker) if self._names_speakers else Tier(TRANSCRIPT_TIER, spans)

    def _unsure(self, speaker: str) -> Tier:
        words = self._intervals(speaker, "words")
        unsure = (
            word for word in words if word.spelt or (word.confidence is not None and word.confidence < UNSURE_BELOW)
        )
        return Tier(self._named(speaker, UNSURE_TIER), spans_of(unsure))

    def _passed_over(self) -> list[Tier]:
        stretches = (each for speaker in self._speakers for each in self._intervals(speaker, "untranscribed"))
        spans = [(stretch.start, stretch.end, UNTRANSCRIBED_MARK) for stretch in stretches]
        return [Tier(UNTRANSCRIBED_TIER, spans)] if spans else []

    def for_praat(self) -> Iterator[Tier]:
        """The utterances come after the words, syllables and phones, so that those keep their numbers."""
        made = [
            Tier(self._named(speaker, tier), spans_of(self._intervals(speaker, tier)))
            for speaker in self._speakers
            for tier in TIERS
        ]
        for speaker in self._speakers:
            made += [self._utterances(speaker), self._unsure(speaker)]
        taken = {tier.name for tier in self._users_tiers}
        yield from self._users_tiers
        for tier in (*made, *self._passed_over()):
            yield tier._replace(name=f"{tier.name} (2)") if tier.name in taken else tier

    def for_elan(self) -> ElanDocument:
        document = ElanDocument.empty()
        for speaker in self._speakers:
            document.add(self._utterances(speaker))
            document.add(self._unsure(speaker))
        for tier in self._passed_over():
            document.add(tier)
        return document

    def subtitle_lines(self) -> Iterator[str]:
        names_speakers = len(self._speakers) > 1
        cues: list[Cue] = []
        for speaker in self._speakers:
            utterances = utterances_of(self._intervals(speaker, "words"))
            cues += cues_of(utterances, speaker if names_speakers else "", self._seconds)
        return (vtt_lines if self._layout.format == "vtt" else srt_lines)(sorted(cues))

    def write(self, path: Path) -> None:
        """In the layout's format."""
        if self._layout.format == "eaf":
            self.for_elan().write(path, self._layout.media(self._name))
        elif self._layout.format == "textgrid":
            write_tiers(path, self.for_praat(), self._seconds)
        else:
            write_lines(path, self.subtitle_lines())
