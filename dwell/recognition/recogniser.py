"""From one speaker's stored features to timed words."""

import dataclasses
import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from dwell.arrays import Array, divide_up
from dwell.features.extraction import is_silent
from dwell.features.levels import energies, mean_log_power
from dwell.features.transforms import apply_affine
from dwell.graph.search_graph import Graph
from dwell.io.lattices import WordLattice
from dwell.io.timed import Alternative, Interval, Result
from dwell.lang.replacement import Replacement
from dwell.models.adaptation import Adapter
from dwell.models.scores import Scores
from dwell.recognition.engine import Engine
from dwell.recognition.known_units import repartitioned, with_predicted_dwells
from dwell.recognition.lengths import length_costs
from dwell.recognition.pieces import Piece, Stretch, cut_at_pauses
from dwell.recognition.speakers import adapt, listeners_features, normalise, unadapted_twin
from dwell.recognition.timing import confidences, edge_seconds, timed_result
from dwell.search.paths import UnitPath
from dwell.search.rescoring import RESCORING_BEAM, events_of, rescore
from dwell.search.word_lattices import favouring, in_sequence, retimed, word_lattice
from dwell.syllables.detection import DefiniteSegment
from dwell.syllables.pauses import outside_long_pauses

# Passes that only label frames for adaptation can be rough, and need not hear everything.
ADAPTATION_BEAM_SHARE = 0.75
ADAPTATION_FRAMES = 12000
PAUSE_MARGIN_SECONDS = 0.25  # Of a long pause, this much is still scored at each end.
Segments = Sequence[DefiniteSegment] | None


class Recogniser:
    def __init__(self, engine: Engine, graph: Graph, words: list[str], whole: Replacement | None = None) -> None:
        """`whole` is for a graph that holds a pruned n-gram."""
        self.engine = engine
        self.model = engine.model
        self.graph = graph
        self.words = words
        self.whole = whole
        options = engine.options
        if whole:
            engine.weights = engine.weights._replace(lattice_beam=max(engine.weights.lattice_beam, RESCORING_BEAM))
        rough = dataclasses.replace(
            options,
            beam=options.beam * ADAPTATION_BEAM_SHARE,
            max_active=options.max_active // 3 + 1,
            lattice_beam=0.0,
            network_weight=options.network_weight * bool(self.model.listener),
            dwell_rule="none",
            keep=1,
            merge_threshold=0.0,
            look_ahead=options.look_ahead and bool(self.model.listener),
        )
        self._labellers = Engine(unadapted_twin(self.model), rough), Engine(self.model, rough)
        self._adapter = Adapter(self.model.mixtures) if self.model.unadapted else None

    def _transform(self, adapter: Adapter, stretches: list[Stretch]) -> Array:
        stretches = stretches[:: divide_up(sum(len(s.features) for s in stretches), ADAPTATION_FRAMES) or 1]

        def label(adapted: bool, features: Array, index: int) -> Array:
            engine = self._labellers[adapted]
            listener = self.model.listener
            bands = stretches[index].bands
            # A listener needs no transform, and makes far fewer errors than unadapted Gaussians.
            if listener and bands is not None and not adapted:
                scores = listener.network.scores(bands)
            else:
                scores = engine.scores(features, bands=bands)
            return UnitPath.of(
                engine.search(self.graph, features, scores, trace_states=True).lattice, self.graph
            ).codes()

        return adapt(self.model, adapter, [stretch.features for stretch in stretches], label)

    def _stretches(self, raw: Array, features: Array) -> Iterator[Stretch]:
        front_end = self.model.front_end
        bands = listeners_features(self.model, raw)
        skips = self.engine.options.skip_pauses
        margin = round(PAUSE_MARGIN_SECONDS / front_end.shift_seconds)
        for first, last in cut_at_pauses(mean_log_power(raw, front_end)):
            if is_silent(raw[first:last]):
                continue
            kept = outside_long_pauses(energies(raw[first:last], front_end), margin) if skips else None
            rows = slice(first, last) if kept is None else first + kept
            yield Stretch(first, last, kept, features[rows], None if bands is None else bands[rows])

    def _search(self, stretch: Stretch, transform: Array | None, segments: Segments) -> Piece:
        features = stretch.features if transform is None else apply_affine(stretch.features, transform)
        scores = self.engine.scores(features, bands=stretch.bands)
        inside = self._segments_in(segments, *stretch[:2])
        return self.search_scored(stretch._replace(features=features), scores, inside)

    def search_scored(self, stretch: Stretch, scores: Scores, segments: Segments = None) -> Piece:
        features = stretch.features
        outcome = self.engine.search(self.graph, features, scores, segments, kept=stretch.kept)
        lattice = outcome.lattice
        options = self.engine.options
        if self.whole:
            lattice = rescore(lattice, events_of(lattice, self.graph), self.whole)
        if options.search_lm_weight:
            lattice = lattice.at_scale(1 / options.lm_weight)
        if options.repartition and not self.model.segmental:
            lattice = repartitioned(lattice, self.graph, features, scores)
        if options.rescored_strings and not self.model.segmental:
            lattice = with_predicted_dwells(lattice, self.graph, scores, self.engine)
        lattice = lattice.retimed(stretch.times)
        if weight := options.length_weight:
            lattice = lattice.with_costs(weight * length_costs(lattice, self.graph, self.model))
        return Piece(stretch.first, outcome._replace(lattice=lattice))

    def _segments_in(self, segments: Segments, first: int, last: int) -> Segments:
        if not segments or not self.engine.options.definite_segments:
            return None
        shift = first * self.model.front_end.shift_seconds
        end = self.model.front_end.boundary_seconds(last)
        return [
            # A segment that a cut runs through promises nothing on either side.
            DefiniteSegment(
                s.start - shift,
                s.end - shift,
                *(
                    (s.least, s.most, s.core_start - shift, s.core_end - shift)
                    if shift <= s.start and s.end <= end
                    else (0, s.most, 0, 0)
                ),
            )
            for s in segments
            if s.end > shift and s.start < end
        ]

    def search(
        self, raw: Sequence[Array], segments: Sequence[Segments] = (), stats: Array | None = None
    ) -> Iterator[list[Piece]]:
        """Each utterance's pieces, in order. Silence has none."""
        if not raw:
            return
        stretches = [list(self._stretches(*pair)) for pair in zip(raw, normalise(self.model, raw, stats), strict=True)]
        transform = self._transform(self._adapter, [s for own in stretches for s in own]) if self._adapter else None
        for index, own in enumerate(stretches):
            yield [self._search(stretch, transform, segments[index] if segments else None) for stretch in own]

    def _alternatives(self, pieces: Sequence[Piece], count: int) -> list[Alternative]:
        best = [Alternative([], [], 0.0)]
        for piece in pieces:
            lattice = piece.outcome.lattice
            paths = [(cost, UnitPath.of(lattice, self.graph, path)) for cost, path in lattice.nbest(count)]
            own = [
                Alternative([self.words[word] for word in path.words], path.syllables(self.model.units), cost)
                for cost, path in paths
            ]
            pairs = heapq.nsmallest(
                count, ((a, b) for a in best for b in own), key=lambda pair: pair[0].cost + pair[1].cost
            )
            best = [
                Alternative(a.words + b.words, a.syllables + b.syllables, round(a.cost + b.cost, 3)) for a, b in pairs
            ]
        return best

    def word_lattice(self, pieces: Sequence[Piece], frames: int) -> WordLattice:
        """A reader counts a lattice's frames from 0, so each boundary lies on the frame nearest to its time."""
        front_end = self.model.front_end

        def nearest_frames(edges: Array) -> Array:
            seconds = edge_seconds(edges, frames, front_end, self.model.lag)
            return np.minimum(np.rint(seconds / front_end.shift_seconds).astype(int), frames)

        lattices = [piece.outcome.lattice for piece in pieces]
        whole = in_sequence((piece.first, word_lattice(piece.outcome.lattice, self.graph)) for piece in pieces)
        best = [word + 1 for lattice in lattices for word in lattice.words(lattice.best).tolist()]
        return favouring(retimed(whole, nearest_frames), best, 1 / self.engine.options.lm_weight)

    def result(self, pieces: Sequence[Piece], frames: int, nbest: int = 0, timed: bool = True) -> Result:
        """Unless `timed`, only the words' labels are filled in."""
        front_end = self.model.front_end
        units = self.model.units
        whole = Result(front_end.duration(frames))
        for first, outcome in pieces:
            if not timed:
                whole.words += (
                    Interval(self.words[word], 0, 0) for word in outcome.lattice.words(outcome.lattice.best)
                )
                continue
            path = UnitPath.of(outcome.lattice, self.graph)
            part = timed_result(path, self.words, self.model, frames, first, confidences(outcome.lattice, path, units))
            whole.words += part.words
            whole.syllables += part.syllables
            whole.phones += part.phones
        whole.nbest = self._alternatives(pieces, nbest) if nbest else []
        return whole
