"""Join an utterance's aligned passages into one result, with scores."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.segmentation.passages import Passage
from dwell.arrays import Array
from dwell.features.digital_silence import Gap
from dwell.graph.paths import NamedFrames, UnitPath
from dwell.io.annotations.timed import Interval, Result
from dwell.lang.lexicon.units import WORD_END, Units
from dwell.recognition.timing import timed_units

MOST_LOST_SHARE = 0.35
MOST_LEFT_OUT_SHARE = 0.75
HALVING_NATS = 0.5  # A mean excess of this much in a frame halves a score.


class AlignedPassage(NamedTuple):
    passage: Passage
    path: UnitPath
    edges: Array  # Of its units, in seconds.
    excess: Array  # For each unit, in nats: how much worse it fits than any units would. NaN if that is not known.
    strays: Array  # For each word, in seconds: how far from its place the search would have put it.

    def by_word(self, unit_values: Array, units: Units) -> Array:
        """The sum of the values of each word's units."""
        return self.sums_in(self.path.spans(units, WORD_END)[: len(self.path.words)], unit_values)

    def sums_in(self, spans: Sequence[NamedFrames], unit_values: Array) -> Array:
        sums = np.append(0, np.cumsum(unit_values))
        firsts = np.searchsorted(self.path.starts, [span.first for span in spans])
        lasts = np.searchsorted(self.path.starts, [span.last for span in spans])
        return np.asarray(sums[lasts] - sums[firsts])


class AlignedUtterance(NamedTuple):
    result: Result
    places: list[int]  # For each of the result's words, its place in the transcript.
    passages: Sequence[AlignedPassage]
    doubted: Sequence[range] = ()  # For each of the result's doubts, the places of its words.
    words: Sequence[str] = ()  # The transcript, with each numeral as it was read.
    written_places: Sequence[int] = ()  # For each of those, its place among the written words.
    gaps: Sequence[Gap] = ()  # Digital silence. The result's times count it, and those in `passages` do not.
    misplaced_share: float = 0.0  # Of the words that were placed, as far as the model can tell.

    @property
    def has_failed(self) -> bool:
        """Text with no speech is no failure where the rest is sure, unless it is nearly all."""
        left_out = 1 - len(self.places) / max(len(self.words), 1)
        lost = left_out + (1 - left_out) * self.misplaced_share
        is_unsure = lost > MOST_LOST_SHARE and self.misplaced_share > MOST_LOST_SHARE / 2
        return bool(self.words) and (is_unsure or left_out > MOST_LEFT_OUT_SHARE)


def _scored(intervals: list[Interval], spans: Sequence[NamedFrames], aligned: AlignedPassage) -> Iterator[Interval]:
    for interval, span, excess in zip(intervals, spans, aligned.sums_in(spans, aligned.excess).tolist(), strict=True):
        score = round(0.5 ** (max(excess, 0) / (span.last - span.first) / HALVING_NATS), 3)
        yield dataclasses.replace(interval, confidence=None if math.isnan(score) else score)


def _add_passage(result: Result, aligned: AlignedPassage, words: Sequence[str], units: Units) -> None:
    path = aligned.path
    part = timed_units(path, [words[place] for place in aligned.passage.words], units, aligned.edges)
    fixed = aligned.passage.fixed
    if fixed and len(fixed.phones) == len(part.phones) and not units.whole_syllables:
        part.phones = [Interval(label, start, end) for start, end, label in fixed.phones]
    # A syllable's phones share its score.
    phone_spans = [span for span in path.spans(units) for _ in span.name.split()]
    result.words += _scored(part.words, path.spans(units, WORD_END)[: len(part.words)], aligned)
    result.syllables += part.syllables
    result.phones += _scored(part.phones, phone_spans, aligned)


def assemble(
    passages: Sequence[AlignedPassage], words: Sequence[str], units: Units, seconds: float
) -> AlignedUtterance:
    result = Result(seconds)
    places = []
    for aligned in passages:
        _add_passage(result, aligned, words, units)
        places += aligned.passage.words[: len(aligned.path.words)].tolist()
    return AlignedUtterance(result, places, passages, words=words)
