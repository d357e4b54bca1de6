"""The tables beside an alignment's TextGrids: what to check, how each file did, and every phone's duration."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.alignment.aligned import MOST_LOST_SHARE, AlignedUtterance
from dwell.alignment.phone_rows import PhoneRow
from dwell.io.annotations.timed import NO_SPEECH, NO_TEXT, POOR_MATCH, UNSURE_PLACE, Doubt, Interval, Result
from dwell.io.files.tables import write_tsv
from dwell.lang.lexicon.transcripts import WrittenWord
from dwell.report.recordings import Layout

# Once doubts.tsv holds this share of the words, and more than a few, it takes no more unsure places.
MOST_DOUBTED_SHARE = 0.08
FEW_WORDS = 50


class Labelled(NamedTuple):
    result: Result
    result_places: list[int]  # For each of the aligned words, its place among the result's.
    written_places: list[int]  # For each of the result's words, its place among the written ones.


class _TableForm(NamedTuple):
    label: str
    identity: tuple[str, int]  # Tells it from a neighbour with the same label.


def as_written(aligned: AlignedUtterance, written: Sequence[WrittenWord], keeps_spelling: bool) -> Labelled:
    """With the user's spellings, if it `keeps_spelling`. Words that were written as one are then one."""

    def form_of(place: int) -> _TableForm:
        written_place = aligned.written_places[place]
        if keeps_spelling and written[written_place].label:
            return _TableForm(written[written_place].label, ("written", written_place))
        return _TableForm(aligned.words[place], ("spoken", place))

    words: list[Interval] = []
    result_places = []
    written_places = []
    pairs = zip(aligned.places, aligned.result.words, strict=True)
    for form, group in itertools.groupby(pairs, lambda pair: form_of(pair[0])):
        places, parts = zip(*group, strict=True)
        scores = [part.confidence for part in parts if part.confidence is not None]
        result_places += [len(words)] * len(parts)
        written_places.append(aligned.written_places[places[0]])
        words.append(Interval(form.label, parts[0].start, parts[-1].end, min(scores, default=None)))
    doubts = [
        dataclasses.replace(doubt, words=" ".join(form.label for form, _ in itertools.groupby(doubted, form_of)))
        for doubt, doubted in zip(aligned.result.doubts, aligned.doubted, strict=True)
    ]
    return Labelled(dataclasses.replace(aligned.result, words=words, doubts=doubts), result_places, written_places)


def _doubts(layout: Layout, results: Mapping[str, Result]) -> Iterator[tuple[str, Doubt]]:
    """Each with its recording."""
    for key, utterance in layout.utterances.items():
        if key in results:
            yield from ((layout.name(key), doubt) for doubt in results[key].doubts)
        elif utterance.words and utterance.seconds:
            end = round(layout.offset(key) + utterance.seconds, 4)
            words = utterance.words
            yield layout.name(key), Doubt(NO_SPEECH, layout.offset(key), end, " ".join(words), weight=len(words))


def write_doubts(path: Path, layout: Layout, results: Mapping[str, Result]) -> int:
    """The weightiest first. Gives their number. An utterance that failed is one of them."""
    words = sum(len(result.words) for result in results.values())
    doubts = sorted(_doubts(layout, results), key=lambda pair: (-pair[1].weight, pair[0], pair[1].start))
    room = max(MOST_DOUBTED_SHARE * words, FEW_WORDS)
    rows = []
    for name, doubt in doubts:
        room -= len(doubt.words.split()) if doubt.kind != NO_SPEECH else 0
        if room >= 0 or doubt.kind != UNSURE_PLACE:
            rows.append((name, doubt.start, doubt.end, doubt.kind, doubt.words))
    write_tsv(path, ["recording", "start", "end", "kind", "words"], rows)
    return len(rows)


class _Summary(NamedTuple):
    """The columns of summary.tsv."""

    recording: str
    score: float | None
    seconds: float
    words_aligned: int
    words_unspoken: int
    untranscribed_seconds: float
    poor_matches: int
    failed_utterances: int
    status: str


def _recording_score(words: Sequence[Interval], unspoken: int, untranscribed_seconds: float) -> float | None:
    """Speech with no text, and text with no speech, count as words with a score of 0."""
    scored = [(word.confidence, word.end - word.start) for word in words if word.confidence is not None]
    if words and not scored:
        return None
    speech_seconds = sum(seconds for _, seconds in scored) + untranscribed_seconds
    mean = sum(score * seconds for score, seconds in scored) / max(speech_seconds, 1e-3)
    return round(mean * (len(words) / max(len(words) + unspoken, 1)), 3)


def _summary(layout: Layout, name: str, results: Mapping[str, Result], misplaced: Mapping[str, float]) -> _Summary:
    members = layout.members.get(name, [])
    found = [results[utterance.key] for utterance in members if utterance.key in results]
    failed = [utterance for utterance in members if utterance.key not in results]
    words = [word for result in found for word in result.words]
    doubts = [doubt for result in found for doubt in result.doubts]
    unspoken = sum(len(doubt.words.split()) for doubt in doubts if doubt.kind == NO_SPEECH)
    unspoken += sum(len(utterance.words or ()) for utterance in failed)
    untranscribed_seconds = sum(doubt.end - doubt.start for doubt in doubts if doubt.kind == NO_TEXT)
    score = _recording_score(words, unspoken, untranscribed_seconds)
    words_misplaced = sum(misplaced[each.key] * len(results[each.key].words) for each in members if each.key in results)
    unusable = [utterance for utterance in members if utterance.key in layout.data.skipped]
    written = [sum(len(utterance.words or ()) for utterance in part) for part in (unusable, members)]
    return _Summary(
        recording=name,
        score=score and round(score * (1 - words_misplaced / max(len(words), 1)), 3),
        seconds=round(sum(utterance.seconds for utterance in members), 2),
        words_aligned=len(words),
        words_unspoken=unspoken,
        untranscribed_seconds=round(untranscribed_seconds, 2),
        poor_matches=sum(doubt.kind == POOR_MATCH for doubt in doubts),
        failed_utterances=len(unusable) if members else 1,  # With no members, it could not even be read.
        status="failed" if len(unusable) == len(members) or written[0] > MOST_LOST_SHARE * written[1] else "aligned",
    )


def write_summary(path: Path, layout: Layout, results: Mapping[str, Result], misplaced: Mapping[str, float]) -> None:
    """Worst first. `misplaced` has each utterance's share of words that may be."""
    names = sorted({*layout.members, *map(layout.name, layout.data.skipped)})
    rows = [_summary(layout, name, results, misplaced) for name in names]
    write_tsv(
        path,
        _Summary._fields,
        sorted(rows, key=lambda row: (row.status != "failed", 1.0 if row.score is None else row.score)),
    )


class DurationRow(NamedTuple):
    """The columns of durations.tsv."""

    recording: str
    speaker: str
    utterance: str
    word: str
    word_number: int
    syllable: str
    syllable_number: int
    place: str
    phone: str
    start: float
    end: float
    duration: float
    rate: float
    predicted: float | None
    score: float | None
    word_score: float | None


def duration_rows(layout: Layout, key: str, result: Result, rows: Iterable[PhoneRow]) -> Iterator[DurationRow]:
    """`result` is as it is written out, and `rows` name its words."""
    for phone, row in zip(result.phones, rows, strict=True):
        place = row.word
        word = result.words[place]
        yield DurationRow(
            recording=layout.name(key),
            speaker=layout.speaker_of(key, place),
            utterance=key,
            word=word.label,
            word_number=place + 1,
            syllable=row.syllable,
            syllable_number=row.syllable_number,
            place=row.place,
            phone=phone.label,
            start=phone.start,
            end=phone.end,
            duration=round(phone.end - phone.start, 4),
            rate=row.rate,
            predicted=row.predicted,
            score=phone.confidence,
            word_score=word.confidence,
        )


def write_durations(path: Path, rows: Iterable[DurationRow]) -> None:
    write_tsv(path, DurationRow._fields, rows)
