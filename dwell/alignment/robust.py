"""Align one speaker's utterances without trusting their transcripts.

Each transcript is located in its audio, which gives passages that match their words. The passages are aligned by
force, and their boundaries refined. What is left over, or fits badly, becomes a doubt.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dwell.alignment.doubts import AlignedPassage, AlignedUtterance, assemble
from dwell.alignment.forced import ForcedAligner
from dwell.alignment.locating import locate
from dwell.alignment.misfits import Misfits, MisfitScorer
from dwell.alignment.passages import Location, Passage, misrecognised, passages, untranscribed
from dwell.alignment.readings import spoken_readings
from dwell.alignment.refining import RoughPassage, refine_passages
from dwell.alignment.windows import most_frames_at_once
from dwell.arrays import Array, divide_up
from dwell.corpus.splitting import GROUP_SECONDS
from dwell.errors import UtteranceError
from dwell.features.digital_silence import Gap
from dwell.features.extraction import is_silent
from dwell.features.streams import Features
from dwell.lang.lexicon.transcripts import Reading, WrittenWord
from dwell.recognition.gaps import with_gaps
from dwell.recognition.timing import edge_seconds
from dwell.search.paths import UnitPath

LEAST_SPOKEN_SHARE = 0.25  # Of a transcript that is too long for its audio. With less, it is the wrong one.


class AlignmentTask(NamedTuple):
    raw: Features
    written: Sequence[WrittenWord]
    samples: Array | None = None
    gaps: Sequence[Gap] = ()  # The digital silence that was cut out of the samples.


@dataclass
class _Findings:
    """What has been found out so far about one utterance."""

    task: AlignmentTask
    raw: Features
    misfits: Misfits | None = None
    readings: Sequence[Reading] = ()  # For each written word: the words that were said for it.
    location: Location = field(default_factory=lambda: Location(passages=[]))
    aligned: list[AlignedPassage] = field(default_factory=list)
    failed: list[tuple[int, int]] = field(default_factory=list)  # The frames of passages that could not be aligned.
    error: UtteranceError | None = None

    @functools.cached_property
    def words(self) -> tuple[str, ...]:
        return tuple(word for reading in self.readings for word in reading)


class RobustAligner:
    def __init__(self, forced: ForcedAligner, refines: bool) -> None:
        """The papers' sequential methods and segment models are left as they are: they trust the transcript."""
        self.forced = forced
        self.model = forced.model
        self._misfit_scorer = MisfitScorer(self.model) if forced.is_viterbi_by_states else None
        self._refines = refines and forced.is_viterbi_by_states and not self.model.units.whole_syllables

    def _choose_readings(self, utterance: _Findings, features: Features) -> None:
        """Score the frames, and let them say how each numeral was read."""
        written = utterance.task.written
        scorer = self._misfit_scorer
        if scorer and not is_silent(utterance.raw.main):
            utterance.misfits = scorer.misfits(utterance.raw, features)
            utterance.readings = spoken_readings(written, utterance.misfits.table, self.forced.transcripts, scorer)
        else:
            utterance.readings = [word.words for word in written]

    def _length_fault(self, utterance: _Findings) -> UtteranceError | None:
        try:
            self.forced.check_length(utterance.raw, utterance.words)
        except UtteranceError as error:
            return error
        return None

    def _locate(self, utterance: _Findings) -> Location:
        words = utterance.words
        scorer = self._misfit_scorer
        as_written = Location([Passage(first=0, last=len(utterance.raw), words=np.arange(len(words)))])
        length_fault = self._length_fault(utterance)
        if not scorer or not utterance.misfits:
            if length_fault:
                raise length_fault
            return as_written

        clock = self.model.clock
        pronunciations = [list(self.forced.transcripts.spellings(word)) for word in words]
        path = locate(utterance.misfits.table, pronunciations, scorer)
        without_text = untranscribed(path, utterance.misfits.is_speech, clock)
        is_long = len(utterance.raw) > most_frames_at_once(clock)
        if without_text and not length_fault and not is_long:
            fewest_states = [min(len(scorer.columns_of(symbols)) for symbols in choices) for choices in pronunciations]
            if doubted_words := misrecognised(path, without_text, fewest_states, clock):
                return as_written._replace(doubted_words=doubted_words)

        found = passages(path, without_text, clock)
        words_found = sum(len(passage.words) for passage in found)
        if length_fault and words_found <= LEAST_SPOKEN_SHARE * len(words):
            raise length_fault
        if words_found or not words:
            return Location(found, without_text)
        if is_long:
            raise UtteranceError("no part of the transcript is heard in the audio; check that they belong together")
        return as_written._replace(doubted_words=range(len(words)))

    def _timed_and_scored(self, utterance: _Findings, passage: Passage, path: UnitPath, lag: int) -> AlignedPassage:
        if self._misfit_scorer and utterance.misfits:
            excess = self._misfit_scorer.excess(utterance.misfits, path, passage.first)
        else:
            excess = np.full(len(path.symbols), np.nan)
        edges = edge_seconds(path.starts + passage.first, len(utterance.raw), self.model.clock, lag)
        return AlignedPassage(path, passage.words, edges, excess)

    def _align_batch(self, batch: Sequence[tuple[_Findings, Passage]]) -> None:
        """The passages of a batch share a speaker transform, and the phone models that refine them."""
        texts = [tuple(utterance.words[place] for place in passage.words) for utterance, passage in batch]
        raw = [utterance.raw[passage.first : passage.last] for utterance, passage in batch]
        to_refine = []
        for (utterance, passage), features, text in zip(batch, self.forced.features(raw, texts), texts, strict=True):
            try:
                path = self.forced.path(features, text)
            except UtteranceError as error:
                utterance.failed.append((passage.first, passage.last))
                if len(utterance.location.passages) == 1:
                    utterance.error = error
                continue
            samples = utterance.task.samples
            if self._refines and samples is not None:
                aligned = self._timed_and_scored(utterance, passage, path, lag=0)  # Refining takes the lag out.
                to_refine.append(RoughPassage(aligned, samples, passage.first))
            else:
                aligned = self._timed_and_scored(utterance, passage, path, lag=self.model.lag)
            utterance.aligned.append(aligned)
        refine_passages(to_refine, self.model)

    def _batches(self, utterances: Sequence[_Findings]) -> Iterator[list[tuple[_Findings, Passage]]]:
        """Each has about as much speech as a speaker's group has in training."""
        pairs = [(utterance, passage) for utterance in utterances for passage in utterance.location.passages]
        seconds = sum(passage.last - passage.first for _, passage in pairs) * self.model.clock.shift_seconds
        count = max(int(seconds / GROUP_SECONDS), 1)
        size = max(divide_up(len(pairs), count), 1)
        return (pairs[first : first + size] for first in range(0, len(pairs), size))

    def _result(self, utterance: _Findings) -> AlignedUtterance:
        location = utterance.location._replace(
            without_text=sorted([*utterance.location.without_text, *utterance.failed])
        )
        aligned = assemble(self.model, utterance.words, utterance.aligned, location, frames=len(utterance.raw))
        return aligned._replace(
            result=with_gaps(aligned.result, utterance.task.gaps),
            words=utterance.words,
            written_places=[place for place, reading in enumerate(utterance.readings) for _ in reading],
            gaps=utterance.task.gaps,
        )

    def align(self, tasks: Sequence[AlignmentTask]) -> Iterator[AlignedUtterance | UtteranceError]:
        utterances = [_Findings(task, task.raw) for task in tasks]
        normalised = self.model.normalise([utterance.raw for utterance in utterances])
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
