"""The tables beside an alignment's TextGrids: what to check, how each file did, and every phone's duration."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.alignment.doubts import Aligned
from dwell.alignment.phone_rows import PhoneRow
from dwell.io.tables import write_tsv
from dwell.io.timed import NO_SPEECH, NO_TEXT, POOR_MATCH, Interval, Result
from dwell.lang.transcripts import WrittenWord
from dwell.report.recordings import Layout

_DURATIONS = """recording speaker utterance word word_number syllable syllable_number place phone start end duration
rate predicted score word_score"""
_SUMMARY = "recording score seconds words_aligned words_unspoken untranscribed_seconds poor_matches failed_utterances"


class Labelled(NamedTuple):
    result: Result
    owners: list[int]  # For each of the aligned words, its place among the result's.
    written_places: list[int]  # For each of the result's words, its place among the written ones.


def as_written(aligned: Aligned, written: Sequence[WrittenWord], keeps_spelling: bool) -> Labelled:
    """With the user's spellings, if it `keeps_spelling`. Words that were written as one are then one."""

    def form(place: int) -> tuple[str, int]:
        """A word's label, and what tells it from a neighbour with the same label."""
        owner = aligned.owners[place]
        return (
            (written[owner].label, -1 - owner)
            if keeps_spelling and written[owner].label
            else (aligned.words[place], place)
        )

    words = list[Interval]()
    owners = list[int]()
    written_places = list[int]()
    pairs = zip(aligned.places, aligned.result.words, strict=True)
    for (label, _), group in itertools.groupby(pairs, lambda pair: form(pair[0])):
        places, parts = zip(*group, strict=True)
        scores = [part.confidence for part in parts if part.confidence is not None]
        owners += [len(words)] * len(parts)
        written_places.append(aligned.owners[places[0]])
        words.append(Interval(label, parts[0].start, parts[-1].end, min(scores, default=None)))
    texts = (" ".join(label for (label, _), _ in itertools.groupby(own, form)) for own in aligned.doubted)
    doubts = [dataclasses.replace(doubt, words=text) for doubt, text in zip(aligned.result.doubts, texts, strict=True)]
    return Labelled(dataclasses.replace(aligned.result, words=words, doubts=doubts), owners, written_places)


def _doubts(layout: Layout, results: Mapping[str, Result]) -> Iterator[tuple[str, float, float, str, str]]:
    for key, utterance in layout.utterances.items():
        if key in results:
            yield from ((layout.name(key), d.start, d.end, d.kind, d.words) for d in results[key].doubts)
        elif utterance.words and utterance.seconds:
            end = round(layout.offset(key) + utterance.seconds, 4)
            yield layout.name(key), layout.offset(key), end, NO_SPEECH, " ".join(utterance.words)


def write_doubts(path: Path, layout: Layout, results: Mapping[str, Result]) -> int:
    """Gives their number. An utterance that failed is one of them."""
    write_tsv(path, ["recording", "start", "end", "kind", "words"], rows := sorted(_doubts(layout, results)))
    return len(rows)


def _summary(layout: Layout, name: str, results: Mapping[str, Result]) -> tuple[object, ...]:
    members = layout.members.get(name, [])
    found = [results[u.key] for u in members if u.key in results]
    failed = [u for u in members if u.key not in results]
    words = [word for result in found for word in result.words]
    doubts = [d for result in found for d in result.doubts]
    unspoken = sum(len(d.words.split()) for d in doubts if d.kind == NO_SPEECH) + sum(
        len(u.words or ()) for u in failed
    )
    untranscribed = sum(doubt.end - doubt.start for doubt in doubts if doubt.kind == NO_TEXT)
    scored = [(word.confidence, word.end - word.start) for word in words if word.confidence is not None]
    # Speech with no text, and text with no speech, count as words with a score of 0.
    score = sum(own * seconds for own, seconds in scored) / max(sum(s for _, s in scored) + untranscribed, 1e-3)
    score *= len(words) / max(len(words) + unspoken, 1)
    poor = sum(doubt.kind == POOR_MATCH for doubt in doubts)
    seconds = round(sum(u.seconds for u in members), 2)
    shown = round(score, 3) if scored or not words else None
    return name, shown, seconds, len(words), unspoken, round(untranscribed, 2), poor, len(failed) or int(not members)


def write_summary(path: Path, layout: Layout, results: Mapping[str, Result]) -> None:
    names = sorted({*layout.members, *map(layout.name, layout.data.skipped)})
    rows = [_summary(layout, name, results) for name in names]
    write_tsv(path, _SUMMARY.split(), sorted(rows, key=lambda row: 1.0 if row[1] is None else float(str(row[1]))))


def duration_rows(
    layout: Layout, key: str, result: Result, owners: Sequence[int], rows: Iterable[PhoneRow]
) -> Iterator[tuple[object, ...]]:
    """`result` is as it is written out, and `owners` has the place among its words of each word that `rows` name."""
    for phone, row in zip(result.phones, rows, strict=True):
        word = result.words[owners[row.word]]
        times = (phone.start, phone.end, round(phone.end - phone.start, 4))
        where = layout.name(key), layout.speaker_of(key, owners[row.word]), key, word.label, owners[row.word] + 1
        what = row.syllable, row.syllable_number, row.place, phone.label
        yield *where, *what, *times, row.rate, row.predicted, phone.confidence, word.confidence


def write_durations(path: Path, rows: Iterable[tuple[object, ...]]) -> None:
    write_tsv(path, _DURATIONS.split(), rows)
