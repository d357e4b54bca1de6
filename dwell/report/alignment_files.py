"""An alignment as a file for each recording: a TextGrid, one as the Montreal Forced Aligner has it, ELAN or RTTM."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dwell.corpus.corrected_tiers import UNSURE_TIER, aligned_tiers
from dwell.corpus.turns import TRANSCRIPT_TIER
from dwell.corpus.utterances import Utterance
from dwell.io.annotations.elan_writing import ElanDocument
from dwell.io.annotations.rttm import rttm_lines
from dwell.io.annotations.textgrid import write_tiers
from dwell.io.annotations.tiers import Span, Tier
from dwell.io.annotations.timed import (
    NO_SPEECH,
    NO_TEXT,
    POOR_MATCH,
    TIERS,
    UNSURE_PLACE,
    Doubt,
    Result,
    joined_words,
    spans_of,
    split_by_words,
    write_textgrid,
)
from dwell.io.files.atomic import write_lines
from dwell.lang.lexicon.phones import NOISE
from dwell.report.recordings import Layout

DOUBTS_TIER = "doubts"
UNTRANSCRIBED_TIER = "untranscribed"
UNTRANSCRIBED_MARK = "*"
TURN_PAUSE_SECONDS = 0.5
_REMARKS_TIER = re.compile(rf"(.+ - )?({DOUBTS_TIER}|{UNTRANSCRIBED_TIER})( \(\d+\))?")
_REMARK = re.compile(rf"^\*$|{NO_TEXT}|{NO_SPEECH}|{POOR_MATCH}|{UNSURE_PLACE}")


@dataclass
class _Speech:
    """One speaker's part of a recording."""

    speaker: str
    tier: str  # The user's, if it came from one.
    said: list[Span] = field(default_factory=list)
    found: list[Result] = field(default_factory=list)

    def spans(self, tier: str) -> list[Span]:
        return spans_of(interval for result in self.found for interval in getattr(result, tier))


def _turns(layout: Layout, utterance: Utterance, result: Result | None) -> Iterator[tuple[str, Span, Result | None]]:
    """Each speaker's part of an utterance: who, what they are said to say and when, and what was found."""
    if result is None or not (speakers := layout.word_speakers.get(utterance.key)):
        start = layout.offset(utterance.key)
        span = (start, round(start + utterance.seconds, 4), " ".join(utterance.words or ()))
        yield utterance.shown_speaker, span, result
        return
    doubts = result.doubts
    untranscribed = result.untranscribed
    for speaker, run in itertools.groupby(zip(speakers, split_by_words(result), strict=True), lambda pair: pair[0]):
        part = joined_words((word for _, word in run), result.duration)
        is_last = part.words[-1] is result.words[-1]
        part.doubts = [doubt for doubt in doubts if doubt.start < part.words[-1].end or is_last]
        doubts = doubts[len(part.doubts) :]
        part.untranscribed = untranscribed if is_last else []
        yield speaker, (part.words[0].start, part.words[-1].end, part.text), part


def _doubt_span(doubt: Doubt) -> Span:
    """At least 10 ms long, since Praat has no empty intervals."""
    label = f"{doubt.kind}: {doubt.words}".removesuffix(": ")
    return doubt.start, max(doubt.end, round(doubt.start + 0.01, 4)), label


def _as_one_tier(spans: Iterable[Span]) -> list[Span]:
    """Those that overlap are joined."""
    joined: list[tuple[float, float, list[str]]] = []
    for start, end, label in sorted(spans):
        if joined and start < joined[-1][1]:
            first, last, labels = joined.pop()
            joined.append((first, max(last, end), labels if label in labels[-1:] else [*labels, label]))
        else:
            joined.append((start, end, [label]))
    return [(start, end, "; ".join(labels)) for start, end, labels in joined]


def _holds_only_remarks(tier: Tier) -> bool:
    labels = {text.strip() for _, _, text in tier.spans} - {""}
    return bool(_REMARKS_TIER.fullmatch(tier.name)) and all(map(_REMARK.search, labels))


class RecordingTiers:
    def __init__(self, layout: Layout, name: str, results: Mapping[str, Result]) -> None:
        self._layout = layout
        self._name = name
        self._results = results
        self._file = layout.data.recordings.get(name)
        self._users_tiers = self._file.tiers if self._file else ()
        replaced = self._file.corrected if self._file else ()
        self._earlier = [each for each in aligned_tiers(self._users_tiers) if each.tier.name in replaced]
        # The remarks of an earlier alignment or draft no longer hold. A tier of the user's may have such a name too.
        self._outdated = {name for name in replaced if name.endswith(UNSURE_TIER)}
        self._outdated |= {tier.name for tier in self._users_tiers if replaced and _holds_only_remarks(tier)}

    def _speech(self, by_tier: bool = False) -> list[_Speech]:
        parts: dict[tuple[str, str], _Speech] = {}
        for utterance in self._layout.in_order_of_tiers(self._name):
            for speaker, span, result in _turns(self._layout, utterance, self._results.get(utterance.key)):
                part = parts.setdefault((speaker, utterance.tier if by_tier else ""), _Speech(speaker, utterance.tier))
                part.said.append(span)
                part.found += [result] if result else []
        return list(parts.values())

    def _prefixes(self, speech: Sequence[_Speech]) -> list[str]:
        """Of the names of each one's tiers."""
        names = {utterance.speaker_name for utterance in self._layout.members[self._name]}
        if len(speech) == 1 and names <= {"", TRANSCRIPT_TIER}:
            return [""]
        counts = Counter(part.speaker for part in speech)
        return [f"{part.speaker if counts[part.speaker] == 1 else part.tier} - " for part in speech]

    def _transcript(self, part: _Speech, prefix: str) -> Tier | None:
        """Unless the user's tiers have it."""
        tier = Tier(part.speaker, part.said, speaker=part.speaker) if prefix else Tier(TRANSCRIPT_TIER, part.said)
        theirs = {each.name for each in self._users_tiers} - {each.tier.name for each in self._earlier}
        is_there = (part.tier or tier.name) in theirs
        return None if is_there or not any(text for _, _, text in part.said) else tier

    def _earlier_name(self, part: _Speech, tier: str, is_alone: bool) -> str | None:
        """That of the user's tier whose place a speaker's words, syllables or phones take."""
        speakers = (part.speaker, part.tier, "") if is_alone else (part.speaker, part.tier)
        alike = (each for each in self._earlier if f"{each.kind}s" == tier and each.speaker in speakers)
        return next((each.tier.name for each in alike), None)

    def _remarks(self, speech: Sequence[_Speech], prefixes: Sequence[str]) -> list[Tier]:
        """The doubts of several speakers are in a tier for each."""
        untranscribed = [
            (start, end, UNTRANSCRIBED_MARK) for part in speech for start, end, _ in part.spans("untranscribed")
        ]
        tiers = [Tier(UNTRANSCRIBED_TIER, _as_one_tier(untranscribed))]
        for part, prefix in zip(speech, prefixes, strict=True):
            doubts = (_doubt_span(doubt) for result in part.found for doubt in result.doubts)
            tiers.append(Tier(prefix + DOUBTS_TIER if len(speech) > 1 else DOUBTS_TIER, _as_one_tier(doubts)))
        return [tier for tier in tiers if tier.spans]

    def for_praat(self) -> list[Tier]:
        """The user's tiers in their places, then each speaker's, then the untranscribed sounds and the doubts."""
        speech = self._speech()
        prefixes = self._prefixes(speech)
        renewed = {}
        made: list[Tier] = []
        for part, prefix in zip(speech, prefixes, strict=True):
            made += filter(None, [self._transcript(part, prefix)])
            for tier in TIERS:
                if name := self._earlier_name(part, tier, is_alone=len(speech) == 1):
                    renewed[name] = Tier(name, part.spans(tier))
                else:
                    made.append(Tier(prefix + tier, part.spans(tier)))
        made += self._remarks(speech, prefixes)
        kept = [renewed.pop(tier.name, tier) for tier in self._users_tiers if tier.name not in self._outdated]
        taken = {tier.name for tier in kept}
        return kept + [tier._replace(name=f"{tier.name} (2)") if tier.name in taken else tier for tier in made]

    def as_montreal_has_them(self) -> Iterator[Tier]:
        speech = self._speech()
        for part in speech:
            prefix = f"{part.speaker} - " if len(speech) > 1 else ""
            yield Tier(f"{prefix}words", part.spans("words"))
            phones = [(start, end, "spn" if label == NOISE else label) for start, end, label in part.spans("phones")]
            yield Tier(f"{prefix}phones", phones)

    def speaker_turns(self) -> Iterator[Span]:
        """A pause ends one."""
        for part in self._speech():
            widened = ((start, end + TURN_PAUSE_SECONDS, part.speaker) for start, end, _ in part.spans("words"))
            yield from ((start, end - TURN_PAUSE_SECONDS, speaker) for start, end, speaker in _as_one_tier(widened))

    def _users_document(self, encoding: str, without: set[str]) -> ElanDocument:
        file = self._file
        if file and file.transcript and file.transcript.suffix.lower() == ".eaf":
            document = ElanDocument.opened(file.transcript, file.origin, encoding)
            document.remove(without)
            return document
        document = ElanDocument.empty()
        for tier in (tier for tier in self._users_tiers if tier.name not in without):
            # ELAN has no points.
            spans = [(start, start + 0.001, label) for start, _, label in tier.spans] if tier.points else tier.spans
            document.add(Tier(tier.name, [span for span in spans if span[2]], speaker=tier.speaker))
        return document

    def for_elan(self, encoding: str) -> ElanDocument:
        """Words lie under their speaker's tier, and phones under words."""
        speech = self._speech(by_tier=True)
        prefixes = self._prefixes(speech)
        earlier = [
            [self._earlier_name(part, tier, len(speech) == 1) for tier in ("words", "phones")] for part in speech
        ]
        document = self._users_document(
            encoding, {name for names in earlier for name in names if name} | self._outdated
        )
        for part, prefix, (words, phones) in zip(speech, prefixes, earlier, strict=True):
            transcript = self._transcript(part, prefix)
            parent = (
                document.add(transcript) if transcript else part.tier or (part.speaker if prefix else TRANSCRIPT_TIER)
            )
            parent = document.add(Tier(words or f"{prefix}words", part.spans("words"), parent=parent))
            document.add(Tier(phones or f"{prefix}phones", part.spans("phones"), parent=parent))
        for tier in self._remarks(speech, prefixes):
            document.add(tier)
        document.restore_order([tier.name for tier in self._users_tiers])
        return document


def write_alignment_files(folder: Path, layout: Layout, results: Mapping[str, Result], encoding: str = "") -> None:
    """In the layout's format."""
    for path, name in layout.files_with_results(folder, results):
        if not layout.by_recording:
            write_textgrid(path, results[name])
            continue
        tiers = RecordingTiers(layout, name, results)
        if layout.format == "eaf":
            tiers.for_elan(encoding).write(path, layout.media(name))
        elif layout.format == "rttm":
            write_lines(path, rttm_lines(name, tiers.speaker_turns()))
        else:
            write_tiers(
                path,
                tiers.as_montreal_has_them() if layout.format == "mfa" else tiers.for_praat(),
                layout.seconds(name),
            )
