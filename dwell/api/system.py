"""A model folder, opened to transcribe and align groups of utterances."""

import functools
import itertools
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from dwell.arrays import Array
from dwell.corpus.tier_memory import remembered_tiers
from dwell.corpus.utterances import Utterance
from dwell.errors import InputError, UtteranceError, made_for_another_model
from dwell.features.digital_silence import Gap, without_silence
from dwell.features.extraction import stored_matrix
from dwell.features.streams import Features
from dwell.graph.decoding_graph import DecodingGraph
from dwell.io.annotations.timed import Result
from dwell.io.audio.reading import read_audio
from dwell.io.files.tables import read_json
from dwell.io.files.text import read_text
from dwell.lang.lexicon.entries import Lexicon, parse_lang
from dwell.models.acoustic import AcousticModel
from dwell.recognition.gaps import with_gaps
from dwell.recognition.mismatch import MismatchWatch
from dwell.recognition.opening import at_frame_shift, open_search
from dwell.recognition.recogniser import DefiniteSegments, Recogniser
from dwell.recognition.results import result_of
from dwell.search.options import SearchOptions
from dwell.store.durations import read_statistics
from dwell.store.folder_check import check_arrays
from dwell.store.graphs import read_graph
from dwell.store.model_folder import (
    ModelParts,
    is_model_folder,
    read_options,
    read_usual_uncertainty,
    refines_boundaries,
)
from dwell.syllables.detection import detect_segments

if TYPE_CHECKING:  # They are imported where they are used, so that recognition starts without them.
    from dwell.alignment.doubts import AlignedUtterance
    from dwell.alignment.forced import ForcedAligner
    from dwell.alignment.robust import AlignmentTask, RobustAligner
    from dwell.lang.lexicon.transcripts import WrittenWord

SAMPLED_WORDS = 200  # To see whether a lexicon was made for the model.
log = logging.getLogger(__name__)


class AnalysedAudio(NamedTuple):
    raw: Features
    segments: DefiniteSegments = None
    gaps: Sequence[Gap] = ()  # The digital silence that was cut out first.


class System:
    """What `Model` and the command line share. Files are read at once, so what happens to them later is no matter."""

    def __init__(
        self,
        folder: Path,
        *,
        lexicon: Path | None = None,
        lm: Path | None = None,
        encoding: str = "",
        options: SearchOptions | None = None,
        recognises: bool = True,
        aligns: bool = True,
    ) -> None:
        """A `lexicon` takes the place of the model's in recognition, and adds to it in alignment."""
        parts = ModelParts.of(folder)
        self.folder = folder
        self.search = open_search(parts, options or read_options(folder), files_in=folder)
        self.statistics = self.search.statistics or read_statistics(parts.durations, self.model)
        self.tiers = remembered_tiers(parts.lang)
        self.mismatch = MismatchWatch(self.model, read_usual_uncertainty(folder))
        self.refines = refines_boundaries(folder)
        # Taking the lexicon apart is slow, and recognition seldom needs it.
        self._lang_settings = read_json(parts.lang / "lang.json")
        self._lexicon_text = read_text(parts.lang / "lexiconp.txt")
        self._given_lexicon_path = lexicon
        self._encoding = encoding
        self._make_graph: Callable[[], DecodingGraph] | None = None
        if recognises and not (lexicon or lm):
            stored = read_graph(parts.graph, self.model)
            self._make_graph = lambda: stored
        else:
            check_arrays(parts.graph)
        if recognises and (lexicon or lm):
            from dwell.store.rebuilding import GraphSources, prepare_graph

            sources = GraphSources(lexicon, lm, encoding)
            self._make_graph = prepare_graph(folder, self.model, sources, self._recognising_lexicon)
        if aligns:
            self._given_lexicon  # noqa: B018 (read now)

    @property
    def model(self) -> AcousticModel:
        return self.search.model

    @property
    def sample_rate(self) -> int:
        return self.model.clock.sample_rate

    @functools.cached_property
    def _given_lexicon(self) -> Lexicon | None:
        if not self._given_lexicon_path:
            return None
        from dwell.lang.lexicon.reading import read_lexicon

        return read_lexicon(self._given_lexicon_path, self._encoding, self._model_lexicon.nuclei)

    @functools.cached_property
    def _model_lexicon(self) -> Lexicon:
        lines = ((number, line) for number, line in enumerate(self._lexicon_text.split("\n"), 1) if line)
        lexicon = parse_lang(self.folder / "lang", self._lang_settings, lines)
        stride = len(lexicon.entries) // SAMPLED_WORDS + 1
        sample = [pronunciations[0] for pronunciations in itertools.islice(lexicon.entries.values(), 0, None, stride)]
        if sum(bool(self.model.units.spell(pronunciation)) for pronunciation in sample) <= len(sample) / 2:
            raise made_for_another_model(self.folder / "lang")
        return lexicon

    def _recognising_lexicon(self) -> Lexicon:
        return self._given_lexicon or self._model_lexicon

    @property
    def given_words(self) -> set[str]:
        """Those of the lexicon that the user gave."""
        return set(self._given_lexicon.entries) if self._given_lexicon else set()

    @functools.cached_property
    def lexicon(self) -> Lexicon:
        """For alignment and scoring."""
        if self._given_lexicon is None:
            return self._model_lexicon
        from dwell.lang.lexicon.additions import usable_part, with_additions

        usable, warnings = usable_part(self._given_lexicon, self.model.units)
        for warning in warnings:
            log.warning("warning: %s: %s", self._given_lexicon_path, warning)
        return with_additions(self._model_lexicon, usable)

    @functools.cached_property
    def recogniser(self) -> Recogniser:
        assert self._make_graph is not None
        return Recogniser.of(self.search, self._make_graph())

    def follow_frame_shift(self, seconds: float) -> None:
        """Give times for stored features of this shift. Call it before anything is recognised or aligned."""
        self.search = at_frame_shift(self.search, seconds)

    def check_live(self) -> None:
        from dwell.recognition.live.scoring import can_run_live

        if can_run_live(self.model):
            return
        fast = self.folder.parent.parent / "fast" / "model"
        if is_model_folder(fast):
            remedy = f"Use `fast`, which is in {fast}"
        else:
            remedy = "Train the system `fast`, with `dwell train --system fast` or systems=fast"
        raise InputError(self.folder, None, "cannot run live, because it needs whole recordings", remedy)

    def forced_aligner(self, method: str = "viterbi", delay: int = 2) -> "ForcedAligner":
        from dwell.alignment.forced import ForcedAligner

        return ForcedAligner(self.search, self.lexicon, method, delay)

    def robust_aligner(self, method: str = "viterbi", delay: int = 2) -> "RobustAligner":
        from dwell.alignment.robust import RobustAligner

        return RobustAligner(self.forced_aligner(method, delay), self.refines)

    def analyse(self, samples: Array) -> AnalysedAudio:
        samples, gaps = without_silence(samples, self.sample_rate)
        raw = self.model.raw_features(samples)
        uses_segments = self.search.options.frame_sync.definite_segments
        return AnalysedAudio(raw, detect_segments(samples, self.sample_rate) if uses_segments else None, gaps)

    def transcribe(self, utterances: Sequence[AnalysedAudio], nbest: int = 0, timed: bool = True) -> Iterator[Result]:
        """The utterances are one speaker's."""
        raw = [audio.raw for audio in utterances]
        searched = self.recogniser.search_speaker(raw, segments=[audio.segments for audio in utterances])
        for audio, pieces in zip(utterances, searched, strict=True):
            self.mismatch.hear(audio.raw)
            yield with_gaps(result_of(self.recogniser, pieces, len(audio.raw), nbest, timed), audio.gaps)

    def transcribe_group(
        self, group: list[Utterance], nbest: int = 0, timed: bool = True
    ) -> Iterator[tuple[str, Result | UtteranceError]]:
        analysed = {}
        for utterance in group:
            try:
                if utterance.audio:
                    analysed[utterance.key] = self.analyse(read_audio(utterance.audio, self.sample_rate))
                else:
                    analysed[utterance.key] = AnalysedAudio(self.model.split(stored_matrix(utterance)))
            except UtteranceError as error:
                yield utterance.key, error
        yield from zip(analysed, self.transcribe(list(analysed.values()), nbest, timed), strict=True)

    def alignment_task(self, samples: Array, written: Sequence["WrittenWord"]) -> "AlignmentTask":
        from dwell.alignment.robust import AlignmentTask

        samples, gaps = without_silence(samples, self.sample_rate)
        raw = self.model.raw_features(samples)
        self.mismatch.hear(raw)
        return AlignmentTask(raw, written, samples, gaps)

    def align_group(
        self,
        aligner: "RobustAligner",
        group: list[Utterance],
        transcripts: Mapping[str, Sequence["WrittenWord"]] | None = None,
    ) -> Iterator[tuple[str, "AlignedUtterance | UtteranceError"]]:
        """Give the `transcripts` if they have been read already."""
        from dwell.alignment.robust import AlignmentTask

        tasks = {}
        for utterance in group:
            written = transcripts[utterance.key] if transcripts else aligner.forced.read(utterance.words or ())
            try:
                if utterance.audio:
                    tasks[utterance.key] = self.alignment_task(read_audio(utterance.audio, self.sample_rate), written)
                else:
                    tasks[utterance.key] = AlignmentTask(self.model.split(stored_matrix(utterance)), written)
            except UtteranceError as error:
                yield utterance.key, error
        yield from zip(tasks, aligner.align(list(tasks.values())), strict=True)
