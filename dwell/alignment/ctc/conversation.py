"""Place the turns of a conversation, which may overlap. Its text lists them in the order in which they begin.

The long turns are first located one after the other. Then each turn is placed again alone: after the start of the one
before it and before that of the next, and apart from its own speaker's others. Where somebody else has been placed,
its words need not be heard.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from dwell.alignment.ctc.turn_posteriors import TurnPosteriors
from dwell.alignment.segmentation.frame_costs import NATS_IN_A_STEP, FrameCosts, FrameCostScorer
from dwell.alignment.segmentation.locating import Symbols
from dwell.alignment.segmentation.location import WordFinder
from dwell.alignment.segmentation.passages import Location, Passage, untranscribed
from dwell.alignment.segmentation.placing import Placement
from dwell.arrays import Array
from dwell.graph.word_slots import FILLER, GAP_STATES, SlotPath

SHORT_WORDS = 3  # Such a turn may be heard in many places, so the others are placed first.
MOST_WORDS = (
    40  # That are placed at once. A longer turn stays as it was located, and so do as many that were not found.
)
LONGEST_SECONDS = 90.0  # Likewise.
ROUNDS = 2
NEAR_TURNS = 20  # Those further off bound nothing.
WORD_SECONDS = 1.0  # At most, on average, in a turn that goes on after the next has begun.
SLACK_SECONDS = 0.05
AROUND_WORD_SECONDS = 0.08  # A CTC model's words are short.
COVERED_NATS = 1.2  # For a frame of a letter that another voice covers.
FILLER_SHARE = 0.15  # Of its usual gain over a pause. All the speech should have its text here.
PASSAGE_PAUSE_SECONDS = 0.6
PASSAGE_MARGIN_SECONDS = 0.3
NOWHERE = -1

SpokenTurn = tuple[str, range]  # A speaker, and places in the transcript.


class TurnFinder:
    def __init__(
        self,
        scorer: FrameCostScorer,
        costs: FrameCosts,
        pronunciations: Sequence[Sequence[Symbols]],
        turns: Sequence[SpokenTurn],
    ) -> None:
        self._scorer = scorer
        self._frames_in = scorer.model.clock.frames_in
        self._costs = costs
        self._pronunciations = pronunciations
        self._speakers = [speaker for speaker, _ in turns]
        self._words = [words for _, words in turns]
        self._places = Placement(*np.full((len(Placement._fields), len(pronunciations)), NOWHERE))
        self._places = self._places._replace(risks=np.zeros(len(pronunciations)))

    def _note(self, words: Sequence[int] | Array, placement: Placement, first_frame: int) -> None:
        for values, new in zip(self._places, placement.of_words(slice(None), -first_frame), strict=True):
            values[words] = new

    def _placed_words(self, turn: int) -> Array:
        words = np.array(self._words[turn])
        return np.asarray(words[self._places.firsts[words] != NOWHERE])

    def _starts(self, turn: int) -> Array:
        """For each of its words: the first frame in which it may start, and the last."""
        slack = self._frames_in(SLACK_SECONDS)
        earliest = 0
        latest = end = len(self._costs.table)
        for other in range(max(turn - NEAR_TURNS, 0), min(turn + NEAR_TURNS, len(self._words))):
            if len(words := self._placed_words(other)):
                first, last = self._places.firsts[words[0]], self._places.lasts[words[-1]]
                is_own = self._speakers[other] == self._speakers[turn]
                if other < turn:
                    earliest = max(earliest, last if is_own else first - slack)
                else:
                    latest = min(latest, first + slack)
                    end = min(end, first) if is_own else end
        latests = np.minimum(
            latest + self._frames_in(WORD_SECONDS) * np.arange(len(self._words[turn])), end - 2 * slack
        )
        return np.column_stack([np.full(len(latests), earliest), np.maximum(latests, earliest)])

    def _is_covered(self, first: int, last: int, seconds: float) -> Array:
        """For each of these frames: whether a word lies so near."""
        firsts, lasts = self._places.firsts, self._places.lasts
        margin = self._frames_in(seconds)
        is_covered = np.zeros(last - first, bool)
        for word in np.flatnonzero((firsts != NOWHERE) & (firsts - margin < last) & (lasts + margin > first)):
            is_covered[max(firsts[word] - margin - first, 0) : lasts[word] + margin - first] = True
        return is_covered

    def _table(self, first: int, last: int) -> Array:
        scorer = self._scorer
        table = self._costs.table[first:last].copy()
        gains = table[:, scorer.pause].astype(int) - table[:, scorer.anything]
        table[:, scorer.anything] += (np.maximum(gains, 0) * (1 - FILLER_SHARE)).astype(np.uint8)
        is_covered = self._is_covered(first, last, AROUND_WORD_SECONDS)
        table[is_covered] = np.minimum(table[is_covered], round(COVERED_NATS / NATS_IN_A_STEP))
        table[is_covered, scorer.blank :] = 0  # Also a pause and a filler.
        return table

    def _place(self, turns: Sequence[int]) -> None:
        """They follow one another. If there is no room for them, they stay as they were."""
        words = [word for turn in turns for word in self._words[turn]]
        before = self._places.firsts[words]
        self._places.firsts[words] = NOWHERE
        starts = np.vstack(list(map(self._starts, turns)))
        first = int(starts.min())
        last = min(int(starts.max()) + self._frames_in(WORD_SECONDS / 2), len(self._costs.table))
        if 0 < last - first <= self._frames_in(LONGEST_SECONDS):
            pronunciations = [
                self._pronunciations[words.start : words.stop] for words in map(self._words.__getitem__, turns)
            ]
            placement = TurnPosteriors(
                self._table(first, last), pronunciations, self._scorer, starts - first
            ).placement()
            if (placement.lasts > placement.firsts).all():
                self._note(words, placement, first)
                return
        self._places.firsts[words] = before

    def _locate_in_order(self, turns: Sequence[int]) -> None:
        words = np.array([word for turn in turns for word in self._words[turn]], int)
        finder = WordFinder(self._scorer, self._costs, [self._pronunciations[word] for word in words])
        for passage in finder.find().passages:
            if passage.placement:
                self._note(words[passage.words], passage.placement, passage.first)

    def _to_place(self) -> list[list[int]]:
        """First each long turn, and then each run of short ones."""
        long: list[list[int]] = []
        short: list[list[int]] = []
        for _, run in itertools.groupby(range(len(self._words)), lambda turn: len(self._placed_words(turn)) > 0):
            turns = list(run)
            unfound = [len(self._words[turn]) for turn in turns if not len(self._placed_words(turn))]
            if sum(count for count in unfound if count > SHORT_WORDS) > MOST_WORDS:
                continue
            for turn in (turn for turn in turns if len(self._words[turn]) <= MOST_WORDS):
                if len(self._words[turn]) > SHORT_WORDS:
                    long.append([turn])
                elif short and short[-1][-1] == turn - 1 and len(short[-1]) < MOST_WORDS // SHORT_WORDS:
                    short[-1].append(turn)
                else:
                    short.append([turn])
        return long + short

    def _passages(self, turn: int) -> Iterator[Passage]:
        """Each has a margin, up to half way to any word beside it."""
        firsts, lasts = self._places.firsts, self._places.lasts
        margin = self._frames_in(PASSAGE_MARGIN_SECONDS)
        words = self._placed_words(turn)
        is_apart = firsts[words[1:]] - lasts[words[:-1]] > self._frames_in(PASSAGE_PAUSE_SECONDS)
        for own in filter(len, np.split(words, np.flatnonzero(is_apart) + 1)):
            first, last = firsts[own[0]], lasts[own[-1]]
            before = lasts[(firsts != NOWHERE) & (lasts <= first)].max(initial=-first)
            after = firsts[firsts >= last].min(initial=2 * len(self._costs.table) - last)
            first, last = max(first - margin, (before + first) // 2), min(last + margin, (last + after) // 2)
            yield Passage(int(first), int(last), own, self._places.of_words(own, first))

    def find(self) -> Location:
        long = [turn for turn, words in enumerate(self._words) if len(words) > SHORT_WORDS]
        if long:
            self._locate_in_order(long)
        for turns in self._to_place() * ROUNDS:
            self._place(turns)
        is_covered = self._is_covered(0, len(self._costs.table), PASSAGE_MARGIN_SECONDS)
        slots = SlotPath(np.zeros(len(is_covered), int), np.where(is_covered, GAP_STATES, FILLER))
        return Location(
            passages=[passage for turn in range(len(self._words)) for passage in self._passages(turn)],
            without_text=untranscribed(slots, self._costs.is_speech, self._scorer.model.clock),
        )
