"""Align one speaker's utterances without trusting their transcripts: locate, align, refine, score and doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dwell.alignment.aligner import MARGIN_FRAMES, WINDOW_FRAMES
from dwell.alignment.boundaries import Segments, refine, short_spectra
from dwell.alignment.doubts import Aligned, Placed, assemble
from dwell.alignment.forced import ForcedAligner
from dwell.alignment.locating import locate, way_columns
from dwell.alignment.misfits import STEP, Misfits, MisfitScorer
from dwell.alignment.passages import Passage, misheard, passages, untranscribed
from dwell.alignment.readings import heard_readings
from dwell.arrays import Array, divide_up
from dwell.corpus.splitting import GROUP_SECONDS
from dwell.errors import UtteranceError
from dwell.features.digital_silence import Gap
from dwell.features.extraction import is_silent
from dwell.lang.transcripts import WrittenWord
from dwell.lang.units import PAUSE_SYMBOL, label_of
from dwell.recognition.gaps import with_gaps
from dwell.recognition.speakers import normalise
from dwell.recognition.timing import edge_seconds
from dwell.search.paths import UnitPath

LEAST_SPOKEN_SHARE = 0.25  # Of a transcript that is too long for its audio. With less, it is the wrong one.


class Job(NamedTuple):
    raw: Array
    written: Sequence[WrittenWord]
    samples: Array | None = None
    gaps: Sequence[Gap] = ()  # The digital silence that was cut out of the samples.


@dataclass
class _Work:
    job: Job
    words: tuple[str, ...] = ()  # Each numeral as it was heard.
    owners: list[int] = field(default_factory=list)  # For each of those, its place among the written words.
    passages: list[Passage] = field(default_factory=list)
    left_out: list[tuple[int, int]] = field(default_factory=list)
    misfits: Misfits | None = None
    placed: list[Placed] = field(default_factory=list)
    error: UtteranceError | None = None
    unheard: range = range(0)  # Words that were not found, and are aligned all the same.


def _with_pauses_joined(path: UnitPath) -> tuple[Array, Array]:
    """Which of the path's units remain, and which of its edges."""
    kept = np.append(True, (path.symbols[1:] != PAUSE_SYMBOL) | (path.symbols[:-1] != PAUSE_SYMBOL))
    return kept, np.append(kept, True)


class CheckedAligner:
    def __init__(self, forced: ForcedAligner, refines: bool) -> None:
        """The papers' sequential methods and segment models are left as they are."""
        self.forced = forced
        self.model = forced.model
        plain = forced.method == "viterbi" and not self.model.segmental
        self._scorer = MisfitScorer(self.model) if plain else None
        self._refines = refines and plain and not self.model.units.whole_syllables

    def _listen(self, work: _Work, features: Array) -> None:
        """Score the frames, and settle the transcript's words."""
        readings = [one.words for one in work.job.written]
        if self._scorer and not is_silent(work.job.raw):
            work.misfits = self._scorer.misfits(work.job.raw, features)
            readings = heard_readings(work.job.written, work.misfits.table, self.forced.transcripts, self._scorer)
        work.words = tuple(word for reading in readings for word in reading)
        work.owners = [place for place, reading in enumerate(readings) for _ in reading]

    def _locate(self, work: _Work) -> None:
        raw = work.job.raw
        words = work.words
        work.passages = [Passage(0, len(raw), np.arange(len(words)))]
        unfit = None
        try:
            self.forced.check_length(raw, words)
        except UtteranceError as error:
            unfit = error
        if self._scorer and work.misfits:
            spellings = [list(self.forced.transcripts.spellings(word)) for word in words]
            place = locate(work.misfits.table, spellings, self._scorer)
            left_out = untranscribed(place, work.misfits.speaking)
            is_long = len(raw) > WINDOW_FRAMES + MARGIN_FRAMES
            if left_out and not unfit and not is_long:
                states = [min(len(way_columns(way, self._scorer)) for way in ways) for ways in spellings]
                work.unheard = misheard(place, left_out, states)
                if work.unheard:
                    return
            found = passages(place, left_out)
            spoken = sum(len(passage.words) for passage in found)
            if unfit and spoken <= LEAST_SPOKEN_SHARE * len(words):
                raise unfit
            if spoken or not words:
                work.passages = found
                work.left_out = left_out
                unfit = None
            elif is_long:
                raise UtteranceError("no part of the transcript is heard in the audio; check that they belong together")
            else:
                work.unheard = range(len(words))
        if unfit:
            raise unfit

    def _excess(self, misfits: Misfits | None, first: int, path: UnitPath) -> Array:
        """For each frame, in nats: how much worse it fits the path than it fits any units."""
        if not misfits or not self._scorer:
            return np.full(path.starts[-1], np.nan)
        frames = first + np.arange(path.starts[-1])
        columns = self._scorer.columns[label_of(path.symbols).repeat(np.diff(path.starts)), path.states]
        return np.where(
            columns < self._scorer.pause,
            (misfits.table[frames, columns] - misfits.freely[frames].astype(int)) * STEP,
            0,
        )

    def _align(self, batch: Sequence[tuple[_Work, Passage]]) -> None:
        """The passages of a batch share a speaker transform, and the phone models that refine them."""
        front_end = self.model.front_end
        names = self.model.units.names
        texts = [tuple(work.words[place] for place in passage.words) for work, passage in batch]
        matrices = self.forced.features([work.job.raw[p.first : p.last] for work, p in batch], texts)
        refining = list[Placed]()
        spectra = list[Array]()
        segments = list[Segments]()
        for (work, passage), features, text in zip(batch, matrices, texts, strict=True):
            try:
                path = self.forced.path(features, text)
            except UtteranceError as error:
                work.error = error if len(work.passages) == 1 else None
                work.left_out.append(passage[:2])
                continue
            excess = np.add.reduceat(self._excess(work.misfits, passage.first, path), path.starts[:-1])
            samples = work.job.samples if self._refines else None
            frames = len(work.job.raw)
            edges = edge_seconds(path.starts + passage.first, frames, front_end, self.model.lag * (samples is None))
            work.placed.append(placed := Placed(path, passage.words, edges, excess))
            if samples is not None:
                start = round(passage.first * front_end.shift_seconds * front_end.sample_rate)
                units, bounds = _with_pauses_joined(path)
                spectra.append(
                    short_spectra(samples[start : round(edges[-1] * front_end.sample_rate)], front_end.sample_rate)
                )
                segments.append(
                    Segments(
                        [names[n] for n in label_of(path.symbols[units])], edges[bounds] - start / front_end.sample_rate
                    )
                )
                refining.append(placed)
        for placed, old, new in zip(refining, segments, refine(spectra, segments, front_end.sample_rate), strict=True):
            bounds = _with_pauses_joined(placed.path)[1]
            placed.edges[bounds] = (placed.edges[bounds] + new - old.edges).round(4)

    def align(self, jobs: Sequence[Job]) -> Iterator[Aligned | UtteranceError]:
        works = [_Work(job) for job in jobs]
        for work, features in zip(works, normalise(self.model, [job.raw for job in jobs]) if jobs else (), strict=True):
            try:
                self._listen(work, features)
                self._locate(work)
            except UtteranceError as error:
                work.error = error
                work.passages = []
        every = [(work, passage) for work in works for passage in work.passages]
        seconds = sum(passage.last - passage.first for _, passage in every) * self.model.front_end.shift_seconds
        size = divide_up(len(every), max(int(seconds / GROUP_SECONDS), 1)) or 1
        for first in range(0, len(every), size):
            self._align(every[first : first + size])
        for work in works:
            yield work.error or self._assemble(work)

    def _assemble(self, work: _Work) -> Aligned:
        frames = len(work.job.raw)
        gaps = work.job.gaps
        found = assemble(self.model, work.words, work.placed, sorted(work.left_out), frames, work.unheard)
        return found._replace(result=with_gaps(found.result, gaps), words=work.words, owners=work.owners, gaps=gaps)
