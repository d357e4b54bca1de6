"""Align one speaker's utterances with a finished system, by Viterbi or sequentially."""

import dataclasses
from collections.abc import Sequence

from dwell.alignment.aligner import OPTIONS, WINDOW_FRAMES, Aligner
from dwell.alignment.transcripts import Transcripts
from dwell.arrays import Array
from dwell.duration.observations import Observations
from dwell.duration.prediction import prediction_rule
from dwell.errors import DwellError, UtteranceError
from dwell.features.transforms import apply_affine
from dwell.graph.chains import Chain
from dwell.graph.search_graph import Graph
from dwell.io.timed import Result
from dwell.lang.guessing import Guesser
from dwell.lang.lexicon import Lexicon
from dwell.lang.transcripts import Speller, WrittenWord
from dwell.lang.units import WORD_END
from dwell.models.adaptation import Adapter
from dwell.recognition.engine import Engine
from dwell.recognition.speakers import adapt, normalise, unadapted_twin
from dwell.recognition.timing import timed_result
from dwell.search.paths import UnitPath
from dwell.search.sequential import as_path, decode_sequentially

METHODS = ("viterbi", "sequential", "sequential-literal")


class ForcedAligner:
    def __init__(self, engine: Engine, lexicon: Lexicon, method: str = "viterbi", delay: int = 2) -> None:
        self.engine = engine
        self.model = engine.model
        self.method = method
        self.delay = delay
        if method not in METHODS:
            raise DwellError(f"there is no alignment method {method!r}. Use one of: {', '.join(METHODS)}.")
        if method != "viterbi" and self.model.segmental:
            raise DwellError("a segment model has no states to detect changes between. Use --method viterbi.")
        self.speller = Speller(lexicon)
        self.transcripts = Transcripts(lexicon, self.model.units)
        self.guesser = Guesser(self.speller)
        self._twin, self._viterbi = (
            Aligner(m, self.transcripts, patient=True) for m in (unadapted_twin(self.model), self.model)
        )
        self._aligner = (
            self._viterbi if method == "viterbi" else Aligner(self.model, self.transcripts, finder=self._sequential)
        )
        self.check_length = self._aligner.check_length
        self._adapter = Adapter(self.model.mixtures) if self.model.unadapted else None
        self.evaluated = self.full = 0  # Densities: by the sequential method, and by Viterbi without pruning.

    def read(self, tokens: Sequence[str]) -> list[WrittenWord]:
        """Without words such as `!SIL`."""
        if self.transcripts.lexicon.automatic:
            self.guesser.add_spoken([tokens])
        written = (one._replace(words=self.transcripts.spoken(one.words)) for one in self.speller.read(tokens))
        return [one for one in written if one.words]

    def spell(self, tokens: Sequence[str]) -> tuple[str, ...]:
        return tuple(word for one in self.read(tokens) for word in one.words)

    def _sequential(self, graph: Graph, features: Array, open_end: bool) -> UnitPath | None:
        chain = Chain.of(graph)
        if open_end:
            chain.final[1:] = 1
        scores = self.model.emissions.scores(features, chain.tied)
        decoded = decode_sequentially(chain, scores, self.model.timing, self.delay, self.method == "sequential")
        self.evaluated = self.evaluated + decoded.evaluated
        self.full = self.full + decoded.full
        if decoded.states is None:
            raise UtteranceError("the frames ran out before the last state; use --method sequential or viterbi")
        path = as_path(chain, decoded.states, 0)
        return as_path(chain, decoded.states, int((path.symbols & WORD_END > 0).sum()))

    def _predicted(self, features: Array, words: tuple[str, ...], path: UnitPath) -> UnitPath:
        """Align again under SDP's Eq. 2, now that the syllables and their total length are known."""
        options = self.engine.options
        statistics = self.engine.statistics
        assert statistics is not None
        known = Observations.of([path.codes()], statistics.shape[1])
        rule = prediction_rule(statistics.prediction, options.coverage, softness=options.softness, known=known)
        engine = Engine(self.model, dataclasses.replace(OPTIONS, keep=4 * options.keep), rule=rule)
        return Aligner(self.model, self.transcripts, engine).align(features, words)

    def features(self, raw: Sequence[Array], words: Sequence[tuple[str, ...]]) -> list[Array]:
        """Normalised, and adapted to the speaker with the help of the transcripts."""
        features = normalise(self.model, raw)
        if self._adapter is None:
            return features

        def label(adapted: bool, matrix: Array, index: int) -> Array | None:
            try:
                return (self._viterbi if adapted else self._twin).align(matrix, words[index]).codes()
            except UtteranceError:
                return None  # The last pass gives the reason.

        transform = adapt(self.model, self._adapter, features, label)
        return [apply_affine(matrix, transform) for matrix in features]

    def path(self, features: Array, words: tuple[str, ...]) -> UnitPath:
        path = self._aligner.align(features, words)
        if self.engine.options.dwell_rule == "sdp" and self.method == "viterbi" and len(features) <= WINDOW_FRAMES:
            path = self._predicted(features, words, path)
        return path

    def align(self, features: Array, words: tuple[str, ...]) -> Result:
        """Trusting the transcript, with the model's own boundaries."""
        return timed_result(self.path(features, words), words, self.model, len(features))
