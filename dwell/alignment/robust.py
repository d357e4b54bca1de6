"""Align one speaker's utterances without trusting their transcripts.

Each transcript's words are found in its audio, which gives passages that match their words. The passages are aligned
by force, and their boundaries refined. What is left over, or fits badly, becomes a doubt.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dwell.alignment.aligned import AlignedPassage, AlignedUtterance, assemble
from dwell.alignment.corrections import FixedWord, fixed_words
from dwell.alignment.doubts import with_doubts
from dwell.alignment.edges.refining import RoughPassage, refine_passages
from dwell.alignment.fixed_passages import fixed_passage, fixed_path, with_users_edges
from dwell.alignment.forced import ForcedAligner
from dwell.alignment.held_words import held_path
from dwell.alignment.segmentation.frame_costs import FrameCosts, FrameCostScorer
from dwell.alignment.segmentation.location import WordFinder
from dwell.alignment.segmentation.passages import Location, Passage
from dwell.alignment.segmentation.readings import spoken_readings
from dwell.alignment.segmentation.risk import misplaced_share
from dwell.alignment.windows import most_frames_at_once
from dwell.arrays import Array, divide_up
from dwell.corpus.corrections import NO_CORRECTIONS, Corrections
from dwell.corpus.splitting import GROUP_SECONDS
from dwell.corpus.utterances import Turn, Utterance
from dwell.errors import UtteranceError
from dwell.features.digital_silence import Gap
from dwell.features.extraction import is_silent
from dwell.features.streams import Features
from dwell.features.time_map import TimeMap
from dwell.graph.paths import UnitPath
from dwell.lang.lexicon.manners import manners_of
from dwell.lang.lexicon.transcripts import Reading, WrittenWord
from dwell.lang.lexicon.units import WORD_END

LEAST_SPOKEN_SHARE = 0.25  # Of a transcript that is too long for its audio. With less, it is the wrong one.


class SpokenText(NamedTuple):
    written: list[WrittenWord]
    speakers: list[str]  # Of each written word.


class AlignmentTask(NamedTuple):
    raw: Features
    written: Sequence[WrittenWord]
    samples: Array | None = None
    gaps: Sequence[Gap] = ()  # The digital silence that was cut out of the samples.
    corrections: Corrections = NO_CORRECTIONS
    speakers: Sequence[str] = ()  # Of each written word.


@dataclass
class Findings:
    """What has been found out so far about one utterance."""

    task: AlignmentTask
    raw: Features
    frame_costs: FrameCosts | None = None
    readings: Sequence[Reading] = ()  # For each written word: the words that were said for it.
    location: Location = field(default_factory=lambda: Location(passages=[]))
    aligned: list[AlignedPassage] = field(default_factory=list)
    failed: list[tuple[int, int]] = field(default_factory=list)  # The frames of passages that could not be aligned.
    error: UtteranceError | None = None

    @functools.cached_property
    def words(self) -> tuple[str, ...]:
        return tuple(word for reading in self.readings for word in reading)


class RobustAligner:
    def __init__(self, forced: ForcedAligner, refines: bool, trained_minutes: float = math.inf) -> None:
        """The papers' sequential methods and segment models are left as they are: they trust the transcript."""
        self.forced = forced
        self.model = forced.model
        self._trained_minutes = trained_minutes
        self._cost_scorer = FrameCostScorer(self.model) if forced.is_viterbi_by_states else None
        self._located = forced.transcripts  # In the units of the cost scorer's model.
        can_refine = forced.is_viterbi_by_states and not self.model.units.whole_syllables
        self._refines = can_refine and refines
        self._manners = manners_of(self.model.units.names, forced.transcripts.lexicon.nuclei)

    def read(self, utterance: Utterance) -> SpokenText:
        text = SpokenText(written=[], speakers=[])
        for speaker, tokens in utterance.turns or [Turn("", utterance.words or [])]:
            written = self.forced.read(tokens)
            text.written.extend(written)
            text.speakers.extend([speaker or utterance.shown_speaker] * len(written))
        return text

    def _choose_readings(self, utterance: Findings, features: Features) -> None:
        """Score the frames, and let them say how each numeral was read."""
        written = utterance.task.written
        scorer = self._cost_scorer
        if scorer and not is_silent(utterance.raw.main):
            utterance.frame_costs = scorer.frame_costs(utterance.raw, features)
            utterance.readings = spoken_readings(written, utterance.frame_costs.table, self._located, scorer)
        else:
            utterance.readings = [word.words for word in written]

    def _find(self, utterance: Findings, frames: slice, places: range) -> Location:
        """Where some of its words lie among some of its frames."""
        if not self._cost_scorer or not utterance.frame_costs:
            found = Location([Passage(0, frames.stop - frames.start, words=np.arange(len(places)))])
        else:
            pronunciations = self._located.pronunciations(utterance.words[place] for place in places)
            found = WordFinder(self._cost_scorer, utterance.frame_costs.within(frames), pronunciations).find()
        return found.moved(frames.start, places.start)

    def _locate_freely(self, utterance: Findings) -> Location:
        words = utterance.words
        found = self._find(utterance, slice(0, len(utterance.raw)), range(len(words)))
        words_found = sum(len(passage.words) for passage in found.passages)
        if not utterance.frame_costs or words_found <= LEAST_SPOKEN_SHARE * len(words):
            self.forced.check_length(utterance.raw, words)
        if words and not words_found and len(utterance.raw) > most_frames_at_once(self.model.clock):
            raise UtteranceError("no part of the transcript is heard in the audio; check that they belong together")
        return found

    def _locate_between(self, utterance: Findings, fixed: dict[int, FixedWord]) -> Location:
        """`fixed` has the corrected words, by their places among the written ones."""
        frames = len(utterance.raw)
        firsts = [0, *itertools.accumulate(map(len, utterance.readings))]
        corrected = [
            fixed_passage(word, range(firsts[place], firsts[place + 1]), utterance.words, frames, self.forced)
            for place, word in sorted(fixed.items())
        ]
        parts = []
        for before, after in itertools.pairwise([None, *corrected, None]):
            free_frames = slice(before.last if before else 0, after.first if after else frames)
            free_words = range(before.words[-1] + 1 if before else 0, after.words[0] if after else firsts[-1])
            if free_words and free_frames.stop > free_frames.start:
                parts.append(self._find(utterance, free_frames, free_words))
            if after:
                parts.append(Location([after]))
        return Location.joined(parts)

    def _locate(self, utterance: Findings) -> Location:
        labels = [word.shown for word in utterance.task.written]
        seconds = self.model.clock.duration(len(utterance.raw))
        fixed = fixed_words(utterance.task.corrections, labels, utterance.readings, self.forced.transcripts, seconds)
        return self._locate_between(utterance, fixed) if fixed else self._locate_freely(utterance)

    def _path(self, passage: Passage, features: Features, words: tuple[str, ...]) -> tuple[UnitPath, Array]:
        """Also the seconds by which the search would have moved each word from its place."""
        if passage.fixed:
            return fixed_path(passage, features, words, self.forced), np.zeros(len(words))
        if not passage.placement:
            return self.forced.path(features, words), np.zeros(len(words))
        path, strays = held_path(self.forced, features, words, passage.placement)
        return path, strays * self.model.clock.shift_seconds

    def _excess(self, utterance: Findings, passage: Passage, path: UnitPath) -> Array:
        if self._cost_scorer and utterance.frame_costs:
            return self._cost_scorer.excess(utterance.frame_costs, path, passage.first)
        return np.full(len(path.symbols), np.nan)

    def _features(self, batch: Sequence[tuple[Findings, Passage]], texts: Sequence[tuple[str, ...]]) -> list[Features]:
        return self.forced.features([utterance.raw[each.first : each.last] for utterance, each in batch], texts)

    def _align_batch(self, batch: Sequence[tuple[Findings, Passage]]) -> None:
        """The passages of a batch share a speaker transform, and the phone models that refine them."""
        texts = [tuple(utterance.words[place] for place in passage.words) for utterance, passage in batch]
        to_refine = []
        for (utterance, passage), features, text in zip(batch, self._features(batch, texts), texts, strict=True):
            try:
                path, strays = self._path(passage, features, text)
            except UtteranceError as error:
                utterance.failed.append((passage.first, passage.last))
                if len(utterance.location.passages) == 1:
                    utterance.error = error
                continue
            samples = utterance.task.samples if self._refines else None
            lag = self.model.lag if samples is None else 0  # Refining takes the lag out.
            edges = TimeMap(len(utterance.raw), self.model.clock, lag).seconds(path.starts + passage.first)
            aligned = AlignedPassage(passage, path, edges, self._excess(utterance, passage, path), strays)
            if samples is not None:
                to_refine.append(RoughPassage(aligned, samples, len(utterance.raw)))
            utterance.aligned.append(aligned)
        refine_passages(to_refine, self.model, self._manners)

    def _batches(self, utterances: Sequence[Findings]) -> Iterator[list[tuple[Findings, Passage]]]:
        """Each has about as much speech as a speaker's group has in training."""
        pairs = [(utterance, passage) for utterance in utterances for passage in utterance.location.passages]
        seconds = sum(passage.last - passage.first for _, passage in pairs) * self.model.clock.shift_seconds
        count = max(int(seconds / GROUP_SECONDS), 1)
        size = max(divide_up(len(pairs), count), 1)
        return (pairs[first : first + size] for first in range(0, len(pairs), size))

    def _misplaced_share(self, utterance: Findings) -> float:
        if not self._cost_scorer or not utterance.frame_costs:
            return 0.0
        placed = []
        for aligned in utterance.aligned:
            spans = aligned.path.spans(self.model.units, WORD_END)[: len(aligned.passage.words)]
            frames = np.array([(span.first, span.last) for span in spans], int).reshape(-1, 2) + aligned.passage.first
            placed.append((aligned.passage._replace(words=aligned.passage.words[: len(spans)]), frames))
        pronunciations = self._located.pronunciations(utterance.words)
        table = utterance.frame_costs.table
        return misplaced_share(placed, table, pronunciations, self._cost_scorer, self._trained_minutes)

    def _result(self, utterance: Findings) -> AlignedUtterance:
        location = utterance.location._replace(
            without_text=sorted([*utterance.location.without_text, *utterance.failed])
        )
        seconds = self.model.clock.duration(len(utterance.raw))
        aligned = assemble(with_users_edges(utterance.aligned), utterance.words, self.model.units, seconds)
        is_speech = utterance.frame_costs.is_speech if utterance.frame_costs else np.ones(len(utterance.raw), bool)
        aligned = with_doubts(aligned, location, is_speech, self.model)
        return aligned._replace(
            result=TimeMap(gaps=utterance.task.gaps).placed(aligned.result),
            written_places=[place for place, reading in enumerate(utterance.readings) for _ in reading],
            gaps=utterance.task.gaps,
            misplaced_share=self._misplaced_share(utterance),
        )

    def align(self, tasks: Sequence[AlignmentTask]) -> Iterator[AlignedUtterance | UtteranceError]:
        utterances = [Findings(task, task.raw) for task in tasks]
        listening_model = self._cost_scorer.model if self._cost_scorer else self.model
        normalised = listening_model.normalise([utterance.raw for utterance in utterances])
        for utterance in utterances:
            try:
                self._choose_readings(utterance, normalised.pop(0))  # An hour's features are not kept.
                utterance.location = self._locate(utterance)
            except UtteranceError as error:
                utterance.error = error
        for batch in self._batches(utterances):
            self._align_batch(batch)
        for utterance in utterances:
            yield utterance.error or self._result(utterance)
