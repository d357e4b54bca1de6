"""Join an utterance's passages into one result, with scores, and list what a person should check."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.passages import Location, runs
from dwell.arrays import Array
from dwell.features.digital_silence import Gap
from dwell.io.annotations.timed import NO_SPEECH, NO_TEXT, POOR_MATCH, Doubt, Interval, Result
from dwell.lang.lexicon.units import WORD_END, Units
from dwell.models.acoustic import AcousticModel
from dwell.recognition.timing import edge_seconds, timed_units
from dwell.search.paths import NamedFrames, UnitPath

HALVING_NATS = 0.5  # A mean excess of this much in a frame halves a score.
# A poor match has a score under the first, and an excess over the second.
POOR_SCORE = 0.35
POOR_NATS = 7.0


class AlignedPassage(NamedTuple):
    path: UnitPath
    words: Array  # Places in the transcript.
    edges: Array  # Of its units, in seconds.
    excess: Array  # For each unit, in nats: how much worse it fits than any units would. NaN if that is not known.


class AlignedUtterance(NamedTuple):
    result: Result
    places: list[int]  # For each of the result's words, its place in the transcript.
    passages: Sequence[AlignedPassage]
    doubted: list[range]  # For each of the result's doubts, the places of its words.
    words: Sequence[str] = ()  # The transcript, with each numeral as it was read.
    written_places: Sequence[int] = ()  # For each of those, its place among the written words.
    gaps: Sequence[Gap] = ()  # Digital silence. The result's times count it, and those in `passages` do not.


class _PlacedDoubt(NamedTuple):
    kind: str
    start: float
    end: float
    places: range  # Of its words, in the transcript.


def _excess_in(spans: Sequence[NamedFrames], passage: AlignedPassage) -> list[float]:
    sums = np.append(0, np.cumsum(passage.excess))
    excess_before = dict(zip(passage.path.starts.tolist(), sums.tolist(), strict=True))
    return [excess_before[span.last] - excess_before[span.first] for span in spans]


def _scored(intervals: list[Interval], spans: Sequence[NamedFrames], passage: AlignedPassage) -> Iterator[Interval]:
    for interval, span, excess in zip(intervals, spans, _excess_in(spans, passage), strict=True):
        score = round(0.5 ** (max(excess, 0) / (span.last - span.first) / HALVING_NATS), 3)
        yield dataclasses.replace(interval, confidence=None if math.isnan(score) else score)


def _add_passage(result: Result, passage: AlignedPassage, words: Sequence[str], units: Units) -> list[float]:
    """Returns each word's excess."""
    path = passage.path
    part = timed_units(path, [words[place] for place in passage.words], units, passage.edges)
    word_spans = path.spans(units, WORD_END)[: len(part.words)]
    phone_spans = [
        span for span in path.spans(units) for _ in span.name.split()
    ]  # A syllable's phones share its score.
    result.words += _scored(part.words, word_spans, passage)
    result.syllables += part.syllables
    result.phones += _scored(part.phones, phone_spans, passage)
    return _excess_in(word_spans, passage)


def _unspoken_words(result: Result, places: list[int], word_count: int) -> Iterator[_PlacedDoubt]:
    is_unspoken = np.ones(word_count, bool)
    is_unspoken[places] = False
    for first, last in runs(is_unspoken):
        following = int(np.searchsorted(places, first))
        start = result.words[following - 1].end if following else 0.0
        end = result.words[following].start if following < len(places) else result.duration
        yield _PlacedDoubt(NO_SPEECH, start, end, range(first, last))


def _poor_matches(result: Result, places: list[int], is_poor: Array) -> Iterator[_PlacedDoubt]:
    for first, last in runs(is_poor):
        words = range(places[first], places[last - 1] + 1)
        yield _PlacedDoubt(POOR_MATCH, result.words[first].start, result.words[last - 1].end, words)


def assemble(
    model: AcousticModel, words: Sequence[str], aligned: Sequence[AlignedPassage], location: Location, frames: int
) -> AlignedUtterance:
    result = Result(model.clock.duration(frames))
    word_excess = []
    places = []
    for passage in aligned:
        word_excess += _add_passage(result, passage, words, model.units)
        places += passage.words[: len(passage.path.words)].tolist()

    is_low = np.array([word.confidence is not None and word.confidence < POOR_SCORE for word in result.words], bool)
    is_poor = (is_low & (np.array(word_excess) > POOR_NATS)) | np.isin(places, location.doubted_words)
    doubts = [*_unspoken_words(result, places, len(words)), *_poor_matches(result, places, is_poor)]
    for edges in location.without_text:
        start, end = edge_seconds(np.array(edges), frames, model.clock).tolist()
        doubts.append(_PlacedDoubt(NO_TEXT, start, end, range(0)))
    doubts.sort(key=lambda doubt: (doubt.start, doubt.end))
    for doubt in doubts:
        result.doubts.append(Doubt(doubt.kind, doubt.start, doubt.end, " ".join(words[n] for n in doubt.places)))
    return AlignedUtterance(result, places, aligned, doubted=[doubt.places for doubt in doubts])
