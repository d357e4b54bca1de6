"""Keep only the listed phrases among the words that were recognised."""

import itertools
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dwell.io.annotations.timed import Interval

LONGEST_PAUSE_SECONDS = 1.0  # Inside a phrase.
APART_SECONDS = 0.5  # From other speech. A "stop" inside a sentence is no command.
STRAY_SECONDS = 0.2  # So little beside a phrase is a breath or a click that was taken for a word.
LEAST_CONFIDENCE = 0.3
# In nats for each frame. Speech that the model has no words for is forced into the nearest ones, and fits them badly.
MOST_MISFIT = 0.6
MOST_MISFIT_OF_A_WORD = 4.0  # It was not said at all.
LEAST_BEAM = 16.0  # A phrase may start badly, and make up for that with each later word.


class Phrase(NamedTuple):
    label: str
    words: tuple[str, ...]


class PhraseList:
    def __init__(self, phrases: Sequence[Phrase]) -> None:
        self._labels = {phrase.words: phrase.label for phrase in phrases}
        self._longest = max(map(len, self._labels))

    def among(self, labels: Sequence[str]) -> Iterator[tuple[str, range]]:
        """The longest first, from left to right."""
        first = 0
        while first < len(labels):
            lasts = range(min(first + self._longest, len(labels)), first, -1)
            last = next((last for last in lasts if tuple(labels[first:last]) in self._labels), first)
            if last > first:
                yield self._labels[tuple(labels[first:last])], range(first, last)
            first = max(last, first + 1)

    def _sure(self, words: Sequence[Interval], misfits: Sequence[float]) -> Iterator[tuple[Interval, range]]:
        for label, places in self.among([word.label for word in words]):
            own = [words[place] for place in places]
            lengths = [max(word.end - word.start, 1e-3) for word in own]
            confidence = round(statistics.fmean([word.confidence or 0.0 for word in own], lengths), 3)
            longest_pause = max((after.start - before.end for before, after in itertools.pairwise(own)), default=0)
            own_misfits = [misfits[place] for place in places]
            fits = statistics.fmean(own_misfits, lengths) <= MOST_MISFIT and max(own_misfits) <= MOST_MISFIT_OF_A_WORD
            if fits and confidence >= LEAST_CONFIDENCE and longest_pause <= LONGEST_PAUSE_SECONDS:
                yield Interval(label, own[0].start, own[-1].end, confidence), places

    def heard(self, words: Sequence[Interval], misfits: Sequence[float]) -> Iterator[Interval]:
        """Those that are sure enough, and are not part of other speech. `misfits` has one for each word."""
        found = list(self._sure(words, misfits))
        listed = {place for _, places in found for place in places}
        gaps = (after.start - before.end >= APART_SECONDS for before, after in itertools.pairwise(words))
        runs = list(itertools.accumulate(gaps, initial=0))  # For each word, its run between pauses.
        other_seconds: defaultdict[int, float] = defaultdict(float)
        for place, word in enumerate(words):
            if place not in listed:
                other_seconds[runs[place]] += word.end - word.start
        for phrase, places in found:
            if all(other_seconds[runs[place]] <= STRAY_SECONDS for place in places):
                yield phrase
