"""From one speaker's features to a lattice for each piece of their speech."""

import copy
import functools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dwell.arrays import Array, divide_up
from dwell.features.clock import FrameClock
from dwell.features.streams import Features
from dwell.graph.decoding_graph import DecodingGraph
from dwell.graph.paths import UnitPath
from dwell.lang.lexicon.units import WORD_END
from dwell.models.acoustic import AcousticModel
from dwell.models.combining import combined_scores
from dwell.models.scores import Scores
from dwell.recognition.confidence.evidence import HeardPath, word_evidence
from dwell.recognition.confidence.judge import Findings, cues_of
from dwell.recognition.confidence.network_view import NetworkView
from dwell.recognition.confidence.phrases import PhraseList
from dwell.recognition.pieces import Piece, SearchedPiece, pieces_of
from dwell.recognition.speakers import SpeakerAdapter, transformed
from dwell.recognition.step_edges import with_exact_starts
from dwell.search.choice import make_search
from dwell.search.interface import Search
from dwell.search.lattice import Lattice
from dwell.search.options import SearchOptions
from dwell.search.paths import unit_path
from dwell.search.rescoring import RESCORING_BEAM, events_of, rescore
from dwell.search.spelt_words import with_spelt_words
from dwell.search.task import SearchTask
from dwell.store.model_folder import Calibration
from dwell.syllables.detection import DefiniteSegment

# Passes that only label frames for adaptation can be rough, and need not cover all the speech.
ADAPTATION_BEAM_SHARE = 0.75
ADAPTATION_SECONDS = 120.0
DefiniteSegments = Sequence[DefiniteSegment] | None


def _rough(search: Search) -> Search:
    """Networks are worth their time in a labelling pass only if one of them needs no speaker transform."""
    options = search.options
    uses_networks = any(not scorer.takes_speaker_transform for scorer in search.model.scorers)
    return search.changed(
        beam=options.pruning.beam * ADAPTATION_BEAM_SHARE,
        max_active=options.pruning.max_active // 3 + 1,
        lattice_beam=0.0,
        merge_threshold=0.0,
        dwell_rule="none",
        keep=1,
        network_weight=options.weights.network_weight if uses_networks else 0.0,
        look_ahead=options.frame_sync.look_ahead and uses_networks,
    )


def _segments_in(piece: Piece, segments: Sequence[DefiniteSegment], clock: FrameClock) -> list[DefiniteSegment]:
    """With their times counted from the piece's start."""
    start = piece.first * clock.shift_seconds
    end = clock.boundary_seconds(piece.last)
    inside = []
    for segment in segments:
        if segment.end <= start or segment.start >= end:
            continue
        moved = segment._replace(
            start=segment.start - start,
            end=segment.end - start,
            core_start=segment.core_start - start,
            core_end=segment.core_end - start,
        )
        is_cut = segment.start < start or segment.end > end  # It then promises nothing on either side of the cut.
        inside.append(moved._replace(least=0, core_start=0, core_end=0) if is_cut else moved)
    return inside


class Recogniser:
    def __init__(self, search: Search, built: DecodingGraph) -> None:
        self.model = search.model
        self.options = search.options
        self.built = built
        self.graph = built.graph
        self.words = built.words
        self.ngrams = built.rescoring_ngrams()
        self.search = search
        self.same_words: Array | None = None  # For `word_posteriors`.
        if built.added:
            numbers = {word: number for number, word in enumerate(built.words)}
            self.same_words = np.array([numbers[word] for word in built.words])
        self.calibration = Calibration()
        self.phrases: PhraseList | None = None
        self._gathers_all = False
        if self.ngrams and self.options.pruning.lattice_beam < RESCORING_BEAM:
            self.search = search.changed(lattice_beam=RESCORING_BEAM)
        if self.model.is_speaker_adapted:
            self._adapter = SpeakerAdapter(self.model)
            self._rough_search = _rough(search)

    def with_options(self, options: SearchOptions, model: AcousticModel | None = None) -> "Recogniser":
        """It judges nothing. A `model` must have the same tying."""
        search = make_search(model or self.model, options, self.search.statistics)
        return Recogniser(search, self.built)

    def with_confidences(
        self, calibration: Calibration, phrases: PhraseList | None = None, gathers_all: bool = False
    ) -> "Recogniser":
        """Unless it `gathers_all` the evidence, it gathers only what it needs."""
        judged = copy.copy(self)
        judged.calibration = calibration
        judged.phrases = phrases
        judged._gathers_all = gathers_all or phrases is not None
        return judged

    def labels(self, lattice: Lattice, words: Iterable[int]) -> list[str]:
        """How some of a lattice's words are written."""
        known = len(self.words)
        loop = self.built.loop
        return [
            loop.written(lattice.spelt[word - known]) if loop and word >= known else self.words[word] for word in words
        ]

    def best_words(self, lattice: Lattice) -> list[str]:
        return self.labels(lattice, lattice.best_words())

    @functools.cached_property
    def known_words(self) -> set[str]:
        return set(self.words)

    def with_spelt_words(self, lattice: Lattice) -> Lattice:
        loop = self.built.loop
        return with_spelt_words(lattice, self.graph, loop, len(self.words)) if loop else lattice

    def _findings(self, piece: Piece, lattice: Lattice, path: UnitPath, view: NetworkView | None) -> Findings:
        wants_cues = self._gathers_all or self.calibration.speech
        wants_evidence = self._gathers_all or (self.calibration.confidence and self.options.pruning.lattice_beam)
        if not (wants_cues or wants_evidence):
            return Findings()
        if not len(path.words) or not (path.symbols & WORD_END).any():
            return Findings()
        heard = HeardPath(
            path,
            np.arange(len(piece.features)) if piece.kept is None else piece.kept,
            view,
            path.words >= len(self.words),
        )
        return Findings(
            cues=cues_of(heard, piece.features, view) if wants_cues else None,
            evidence=word_evidence(heard, lattice, self.model, self.same_words) if wants_evidence else None,
            rows=heard.rows,
        )

    def _label(self, index: int, features: Features, is_adapted: bool) -> Array:
        if is_adapted:
            scores = self._rough_search.scores(features)
        else:
            scores = combined_scores(self.model.unadapted(features.streams).scorers, features)
        outcome = self._rough_search.run(SearchTask(self.graph, scores, traces_states=True))
        return unit_path(outcome.lattice, self.graph).codes()

    def _speaker_transform(self, pieces: list[Piece]) -> Array | None:
        if not self.model.is_speaker_adapted:
            return None
        frames = sum(len(piece.features) for piece in pieces)
        stride = max(divide_up(frames, self.model.clock.frames_in(ADAPTATION_SECONDS)), 1)
        return self._adapter.find_transform([piece.features for piece in pieces[::stride]], self._label)

    def search_piece(
        self, piece: Piece, scores: Scores, segments: DefiniteSegments = None, timed: bool = True
    ) -> SearchedPiece:
        """`segments` are those of the whole recording. Unless it is `timed`, the path's times may be a step off."""
        options = self.options
        task = SearchTask(self.graph, scores, frames=piece.features.main, kept=piece.kept)
        if segments and options.frame_sync.definite_segments:
            task = task._replace(segments=_segments_in(piece, segments, self.model.clock))
        is_judged = self._gathers_all or any(self.calibration)
        view = NetworkView.of(scores, self.model, options.weights.network_weight) if is_judged else None
        outcome = self.search.run(task)
        lattice = outcome.lattice
        if self.ngrams:
            lattice = rescore(lattice, events_of(lattice, self.graph), self.ngrams)
        lattice = self.with_spelt_words(lattice)
        if options.weights.search_lm_weight:
            lattice = lattice.at_scale(1 / options.weights.lm_weight)
        lattice = self.search.rescored_with_known_units(lattice, task)
        lattice = lattice.retimed(piece.true_frames)
        lattice = self.search.with_length_costs(lattice, self.graph, options.frame_sync.length_weight)
        path = unit_path(lattice, self.graph)
        findings = self._findings(piece, lattice, path, view)
        if timed and self.model.has_halves:
            exact = with_exact_starts(path, self.model, scores.table, piece.kept)
            lattice, path = lattice.with_moved_frames(path.starts, exact.starts), exact
        return SearchedPiece(piece.first, outcome._replace(lattice=lattice), path, findings)

    def search_speaker(
        self,
        raw: Sequence[Features],
        segments: Sequence[DefiniteSegments] = (),
        cmvn: Array | None = None,
        timed: bool = True,
    ) -> Iterator[list[SearchedPiece]]:
        """Each utterance's pieces, in order, from its features as they were computed. Silence has no pieces."""
        if not raw:
            return
        if len(raw) > 1 and not self.model.follows_speakers:  # One at a time, its frames stay in the cache.
            for index in range(len(raw)):
                yield from self.search_speaker(raw[index : index + 1], segments[index : index + 1], cmvn, timed)
            return
        front_end = self.model.streams[0].front_end
        utterances = [
            list(pieces_of(before.main, after, front_end, self.options.pruning.skip_pauses))
            for before, after in zip(raw, self.model.normalise(raw, cmvn), strict=True)
        ]
        transform = self._speaker_transform([piece for pieces in utterances for piece in pieces])
        for index, pieces in enumerate(utterances):
            adapted = (piece._replace(features=transformed(piece.features, transform)) for piece in pieces)
            utterance_segments = segments[index] if segments else None
            yield [
                self.search_piece(piece, self.search.scores(piece.features), utterance_segments, timed)
                for piece in adapted
            ]
