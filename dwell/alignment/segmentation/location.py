"""From a transcript and its audio's frame costs to passages whose words have their places."""

import bisect
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from dwell.alignment.segmentation.frame_costs import FrameCosts, FrameCostScorer
from dwell.alignment.segmentation.locating import Symbols, locate
from dwell.alignment.segmentation.passages import Location, Passage, misrecognised, passages, runs, untranscribed
from dwell.alignment.segmentation.placing import Placement, WordPosteriors
from dwell.alignment.segmentation.second_hearing import heard_again
from dwell.alignment.windows import most_frames_at_once
from dwell.arrays import Array
from dwell.features.clock import FrameClock

SURELY_UNTRANSCRIBED_SECONDS = 3.0  # In a long recording. Less is left to the posteriors.
LEAST_FILLER_SECONDS = 0.12  # A shorter one is left to the pause or the phone beside it.
FILLER_PAUSE_SECONDS = 1.0  # Fillers with no word and no longer pause between them are one.
LONGEST_PLACED_SECONDS = 120.0  # A passage that could not be cut shorter is left to the forced alignment.


def _fillers(placement: Placement, is_filler: Array, clock: FrameClock) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for first, last in runs(is_filler):
        if joined and first - joined[-1][1] <= clock.frames_in(FILLER_PAUSE_SECONDS):
            earlier, end = joined[-1]
            if np.searchsorted(placement.firsts, end) == np.searchsorted(placement.firsts, first):
                joined[-1] = (earlier, last)
                continue
        joined.append((first, last))
    return [(first, last) for first, last in joined if last - first >= clock.frames_in(LEAST_FILLER_SECONDS)]


def _between(passage: Passage, placement: Placement, fillers: Sequence[tuple[int, int]]) -> Iterator[Passage]:
    edges = [0, *itertools.chain.from_iterable(fillers), passage.last - passage.first]
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        words = slice(*np.searchsorted(placement.firsts, [first, last]))
        if words.stop > words.start:
            own = placement.of_words(words, first)
            yield Passage(passage.first + first, passage.first + last, passage.words[words], placement=own)


def _is_inside(stretch: tuple[int, int], found: Sequence[Passage]) -> bool:
    middle = sum(stretch) // 2
    following = bisect.bisect_right(found, middle, key=lambda passage: passage.first)
    return following > 0 and middle < found[following - 1].last


class WordFinder:
    def __init__(
        self, scorer: FrameCostScorer, frame_costs: FrameCosts, pronunciations: Sequence[Sequence[Symbols]]
    ) -> None:
        """`pronunciations` has every one of each word."""
        self._scorer = scorer
        self._clock = scorer.model.clock
        self._costs = frame_costs
        self._pronunciations = pronunciations

    def _fewest_states(self) -> list[int]:
        return [min(len(self._scorer.columns_of(symbols)) for symbols in each) for each in self._pronunciations]

    def _spoken(self) -> Location:
        """Which words are spoken, and in a long recording roughly where."""
        table = self._costs.table
        path = locate(table, self._pronunciations, self._scorer)
        path = heard_again(path, table, self._pronunciations, self._scorer)
        without_text = untranscribed(path, self._costs.is_speech, self._clock)
        if len(table) > most_frames_at_once(self._clock):
            least = self._clock.frames_in(SURELY_UNTRANSCRIBED_SECONDS)
            long_stretches = [(first, last) for first, last in without_text if last - first >= least]
            found = passages(path, long_stretches, self._clock)
            return Location(found, [stretch for stretch in without_text if not _is_inside(stretch, found)])
        words = np.unique(path.words[path.is_word])
        fewest_states = self._fewest_states()
        if sum(fewest_states) <= len(table):
            as_written = [Passage(first=0, last=len(table), words=np.arange(len(fewest_states)))]
            if doubted_words := misrecognised(path, without_text, fewest_states, self._clock):
                return Location(as_written, doubted_words=doubted_words)
            if fewest_states and not len(words):
                return Location(as_written, doubted_words=range(len(fewest_states)))
        return Location([Passage(0, len(table), words)]) if len(words) else Location([], without_text)

    def _placed(self, passage: Passage) -> Location:
        if passage.last - passage.first > self._clock.frames_in(LONGEST_PLACED_SECONDS):
            return Location([passage])
        pronunciations = [self._pronunciations[place] for place in passage.words]
        table = self._costs.table[passage.first : passage.last]
        found = WordPosteriors(table, pronunciations, self._scorer)
        placement = found.placement()
        if (placement.lasts <= placement.firsts).any():  # The words are too many for the frames.
            return Location([passage])
        fillers = _fillers(placement, found.is_filler, self._clock)
        without_text = [(passage.first + first, passage.first + last) for first, last in fillers]
        return Location(list(_between(passage, placement, fillers)), without_text)

    def find(self) -> Location:
        spoken = self._spoken()
        if spoken.doubted_words:  # They are not what is heard, so a filler would take their sound from them.
            return spoken
        return Location.joined([spoken._replace(passages=[]), *map(self._placed, spoken.passages)])
