"""Forced alignment with a finished system, by Viterbi or sequentially. The transcript is trusted."""

from collections.abc import Sequence

from dwell.alignment.finders import SequentialFinder, best_path_finder, rule_finder
from dwell.alignment.transcripts import Transcripts
from dwell.alignment.windows import WINDOW_SECONDS, TranscriptSearch
from dwell.arrays import Array
from dwell.duration.observations import Observations
from dwell.duration.prediction import prediction_rule
from dwell.errors import DwellError, UtteranceError
from dwell.features.streams import Features
from dwell.graph.paths import UnitPath
from dwell.io.annotations.timed import Result
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.guessing import Guesser
from dwell.lang.lexicon.transcripts import Speller, WrittenWord
from dwell.models.acoustic import AcousticModel
from dwell.recognition.speakers import SpeakerAdapter, transformed
from dwell.recognition.timing import timed_units
from dwell.search.interface import Search

METHODS = ("viterbi", "sequential", "sequential-literal")
MORE_PATHS_WITH_KNOWN_UNITS = 4  # A transcript's graph is small, so a state can keep this many times more.


class ForcedAligner:
    def __init__(self, system_search: Search, lexicon: Lexicon, method: str = "viterbi", delay: int = 2) -> None:
        """`system_search` is the one that the system recognises with."""
        if method not in METHODS:
            raise DwellError(f"there is no alignment method {method!r}. Use one of: {', '.join(METHODS)}.")
        self._system_search = system_search
        self.model = system_search.model
        self.speller = Speller(lexicon)
        self.guesser = Guesser(self.speller)
        self.transcripts = Transcripts(lexicon, self.model.units)
        self._aligning_model = self.model.for_alignment()
        model = self._aligning_model
        self.sequential = None if method == "viterbi" else SequentialFinder(model, delay, method == "sequential")
        self.is_viterbi_by_states = not (model.is_segment_model or self.sequential)
        self._viterbi = self._patient_viterbi(model)
        self._chosen = TranscriptSearch(model, self.transcripts, self.sequential) if self.sequential else self._viterbi
        if self.model.is_speaker_adapted:
            self._adapter = SpeakerAdapter(self.model)
            self._unadapted_viterbi = self._patient_viterbi(model.unadapted())

    def _patient_viterbi(self, model: AcousticModel) -> TranscriptSearch:
        return TranscriptSearch(model, self.transcripts, best_path_finder(model, is_patient=True))

    def read(self, tokens: Sequence[str]) -> list[WrittenWord]:
        """Without words such as `!SIL`."""
        if self.transcripts.lexicon.automatic or self.transcripts.lexicon.takes_new_phones:
            self.guesser.add_spoken([tokens])
        return self.transcripts.spoken_written(self.speller.read(tokens))

    def spell(self, tokens: Sequence[str]) -> tuple[str, ...]:
        return tuple(word for written in self.read(tokens) for word in written.words)

    def check_length(self, features: Features, words: Sequence[str]) -> None:
        self._chosen.check_length(features, words)

    def features(self, raw: Sequence[Features], texts: Sequence[tuple[str, ...]]) -> list[Features]:
        """One speaker's utterances, normalised, and adapted with the help of their transcripts."""
        utterances = self._aligning_model.normalise(raw)
        if not self.model.is_speaker_adapted:
            return utterances

        def label(index: int, features: Features, is_adapted: bool) -> Array | None:
            search = self._viterbi if is_adapted else self._unadapted_viterbi
            try:
                return search.align(features, texts[index]).codes()
            except UtteranceError:
                return None  # The last pass gives the reason.

        transform = self._adapter.find_transform(utterances, label)
        return [transformed(features, transform) for features in utterances]

    def _with_predicted_dwells(self, features: Features, words: tuple[str, ...], path: UnitPath) -> UnitPath:
        """Align again under SDP's Eq. 2, now that the syllables and their total length are known."""
        options = self._system_search.options
        statistics = self._system_search.statistics
        assert statistics is not None
        known = Observations.of([path.codes()], states=statistics.shape[1])
        rule = prediction_rule(
            statistics.prediction, options.rule.coverage, softness=options.rule.softness, known=known
        )
        keep = MORE_PATHS_WITH_KNOWN_UNITS * options.frame_sync.keep
        finder = rule_finder(self._aligning_model, rule, keep)
        return TranscriptSearch(self._aligning_model, self.transcripts, finder).align(features, words)

    def path(self, features: Features, words: tuple[str, ...]) -> UnitPath:
        path = self._chosen.align(features, words)
        predicts_dwells = self.is_viterbi_by_states and self._system_search.options.rule.dwell_rule == "sdp"
        if predicts_dwells and len(features) <= self.model.clock.frames_in(WINDOW_SECONDS):
            return self._with_predicted_dwells(features, words, path)
        return path

    def unbroken_path(self, features: Features, words: tuple[str, ...]) -> UnitPath | None:
        return self._viterbi.unbroken_path(features, words)

    def align(self, features: Features, words: tuple[str, ...]) -> Result:
        """With the model's own boundaries."""
        times = self.model.time_map(len(features))
        path = self.path(features, words)
        result = timed_units(path, words, self.model.units, times.seconds(path.starts))
        result.duration = times.duration
        return result
