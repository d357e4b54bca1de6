"""From one speaker's stored features to timed words."""

import dataclasses
import heapq
from collections.abc import Iterator, Sequence

from dwell.arrays import Array, divide_up
from dwell.features.extraction import is_silent
from dwell.features.transforms import apply_affine
from dwell.graph.search_graph import Graph
from dwell.io.timed import Alternative, Interval, Result
from dwell.models.adaptation import Adapter
from dwell.recognition.engine import Engine
from dwell.recognition.pieces import Piece, cut_at_pauses
from dwell.recognition.speakers import adapt, normalise, unadapted_twin
from dwell.recognition.timing import confidences, timed_result
from dwell.search.paths import UnitPath
from dwell.syllables.detection import DefiniteSegment

# Passes that only label frames for adaptation can be rough, and need not hear everything.
ADAPTATION_BEAM_SHARE, ADAPTATION_FRAMES = 0.75, 12000
Segments = Sequence[DefiniteSegment] | None


class Recogniser:
    def __init__(self, engine: Engine, graph: Graph, words: list[str]) -> None:
        self.engine, self.model, self.graph, self.words = engine, engine.model, graph, words
        options = engine.options
        rough = dataclasses.replace(
            options,
            beam=options.beam * ADAPTATION_BEAM_SHARE,
            max_active=options.max_active // 3 + 1,
            lattice_beam=0.0,
            network_weight=0.0,
            dwell_rule="none",
            keep=1,
        )
        self._labellers = Engine(unadapted_twin(self.model), rough), Engine(self.model, rough)
        self._adapter = Adapter(self.model.mixtures) if self.model.unadapted else None

    def _transform(self, adapter: Adapter, pieces: list[Array]) -> Array:
        def label(adapted: bool, features: Array, _: int) -> Array:
            return UnitPath.of(
                self._labellers[adapted].search(self.graph, features, trace_states=True).lattice, self.graph
            ).codes()

        return adapt(self.model, adapter, pieces[:: divide_up(sum(map(len, pieces)), ADAPTATION_FRAMES) or 1], label)

    def _segments_in(self, segments: Segments, first: int, last: int) -> Segments:
        if not segments or not self.engine.options.definite_segments:
            return None
        shift, end = first * self.model.front_end.shift_seconds, self.model.front_end.boundary_seconds(last)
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
        features = normalise(self.model, raw, stats)
        spans = [[(a, b) for a, b in cut_at_pauses(matrix[:, 0]) if not is_silent(matrix[a:b])] for matrix in raw]
        engine, transform = self.engine, None
        if self._adapter:
            transform = self._transform(
                self._adapter, [m[a:b] for m, cuts in zip(features, spans, strict=True) for a, b in cuts]
            )
        for index, (matrix, cuts) in enumerate(zip(features, spans, strict=True)):
            pieces = []
            for first, last in cuts:
                part = matrix[first:last] if transform is None else apply_affine(matrix[first:last], transform)
                limits = self._segments_in(segments[index] if segments else None, first, last)
                pieces.append(Piece(first, engine.search(self.graph, part, segments=limits)))
            yield pieces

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

    def result(self, pieces: Sequence[Piece], frames: int, nbest: int = 0, timed: bool = True) -> Result:
        """Unless `timed`, only the words' labels are filled in."""
        front_end, units = self.model.front_end, self.model.units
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
