"""A model folder, opened to transcribe and align groups of utterances."""

import functools
import itertools
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from dwell.api.folder import at_frame_shift, parts_of, read_engine, read_options, refines_boundaries
from dwell.api.folder_check import check_arrays
from dwell.arrays import Array
from dwell.corpus.tier_memory import remembered_tiers
from dwell.corpus.utterances import Utterance
from dwell.duration.statistics import read_statistics
from dwell.errors import InputError, UtteranceError, made_for_another_model
from dwell.features.digital_silence import Gap, without_silence
from dwell.features.extraction import extract, stored_matrix
from dwell.graph.graph_folder import DecodingGraph, read_graph
from dwell.io.audio import read_audio
from dwell.io.tables import read_json
from dwell.io.text import read_text
from dwell.io.timed import Result
from dwell.lang.lexicon import Lexicon, parse_lang
from dwell.recognition.gaps import with_gaps
from dwell.recognition.recogniser import Recogniser, Segments
from dwell.search.options import SearchOptions
from dwell.syllables.detection import detect_segments

if TYPE_CHECKING:
    from dwell.alignment.checked import CheckedAligner, Job
    from dwell.alignment.doubts import Aligned
    from dwell.alignment.forced import ForcedAligner
    from dwell.lang.transcripts import WrittenWord

log = logging.getLogger(__name__)


class Analysed(NamedTuple):
    features: Array
    segments: Segments = None
    gaps: Sequence[Gap] = ()  # The digital silence that was cut out first.


class System:
    """What `Model` and the command line share. Files are read at once, so what happens to them later is no matter."""

    def __init__(
        self,
        folder: Path,
        lexicon: Path | None = None,
        lm: Path | None = None,
        encoding: str = "",
        options: SearchOptions | None = None,
        recognises: bool = True,
        aligns: bool = True,
    ) -> None:
        """A `lexicon` takes the place of the model's in recognition, and adds to it in alignment."""
        self.folder = folder
        self.engine = read_engine(parts_of(folder), options or read_options(folder))
        self.front_end = self.engine.model.front_end
        self.statistics = self.engine.statistics or read_statistics(folder / "durations", self.engine.model)
        self.tiers = remembered_tiers(folder / "lang")
        if not recognises or lexicon or lm:
            check_arrays(folder / "graph")
        # Taking the lexicon apart is slow, and recognition seldom needs it.
        self._lang = read_json(folder / "lang/lang.json"), read_text(folder / "lang/lexiconp.txt")
        self.refines = refines_boundaries(folder)
        self._own_path = lexicon
        self._encoding = encoding
        self._graph: Callable[[], DecodingGraph] | None = None
        if recognises and (lexicon or lm):
            from dwell.api.rebuilding import prepare_graph

            def words() -> Lexicon:
                return self._own_lexicon or self._model_lexicon

            self._graph = prepare_graph(folder, self.engine.model, words, lexicon, lm, encoding)
        elif recognises:
            stored = read_graph(folder / "graph", self.engine.model)
            self._graph = lambda: stored
        if aligns:
            self._own_lexicon  # noqa: B018 (read now)

    @functools.cached_property
    def _own_lexicon(self) -> Lexicon | None:
        if not self._own_path:
            return None
        from dwell.lang.lexicon_files import read_lexicon

        return read_lexicon(self._own_path, self._encoding, self._model_lexicon.nuclei)

    @functools.cached_property
    def _model_lexicon(self) -> Lexicon:
        settings, text = self._lang
        lexicon = parse_lang(self.folder / "lang", settings, (row for row in enumerate(text.split("\n"), 1) if row[1]))
        sample = [
            ways[0] for ways in itertools.islice(lexicon.entries.values(), 0, None, len(lexicon.entries) // 200 + 1)
        ]
        if sum(bool(self.engine.model.units.spell(way)) for way in sample) <= len(sample) / 2:
            raise made_for_another_model(self.folder / "lang")
        return lexicon

    @property
    def own_words(self) -> set[str]:
        """Those of the lexicon that the user gave."""
        return set(self._own_lexicon.entries) if self._own_lexicon else set()

    @functools.cached_property
    def lexicon(self) -> Lexicon:
        """For alignment and scoring."""
        if self._own_lexicon is None:
            return self._model_lexicon
        from dwell.lang.additions import usable_part, with_additions

        usable, warnings = usable_part(self._own_lexicon, self.engine.model.units)
        for warning in warnings:
            log.warning("warning: %s: %s", self._own_path, warning)
        return with_additions(self._model_lexicon, usable)

    @functools.cached_property
    def recogniser(self) -> Recogniser:
        assert self._graph is not None
        built = self._graph()
        return Recogniser(self.engine, built.graph, built.words, built.replacement)

    def follow_frame_shift(self, seconds: float) -> None:
        """Give times for stored features of this shift. Call it before anything is recognised or aligned."""
        self.engine = at_frame_shift(self.engine, seconds)
        self.front_end = self.engine.model.front_end

    def check_live(self) -> None:
        from dwell.recognition.live.lines import can_run_live

        if not can_run_live(self.engine.model):
            beside = self.folder.parent.parent / "fast" / "model"
            remedy = "Train the system `fast`, with `dwell train --system fast` or systems=fast"
            remedy = f"Use `fast`, which is in {beside}" if (beside / "model.json").exists() else remedy
            raise InputError(self.folder, None, "cannot run live, because it needs whole recordings", remedy)

    def aligner(self, method: str = "viterbi", delay: int = 2) -> "ForcedAligner":
        from dwell.alignment.forced import ForcedAligner

        return ForcedAligner(self.engine, self.lexicon, method, delay)

    def checked_aligner(self, method: str = "viterbi", delay: int = 2) -> "CheckedAligner":
        from dwell.alignment.checked import CheckedAligner

        return CheckedAligner(self.aligner(method, delay), self.refines)

    def analyse(self, samples: Array) -> Analysed:
        rate = self.front_end.sample_rate
        samples, gaps = without_silence(samples, rate)
        features = extract(samples, self.front_end)
        return Analysed(
            features, detect_segments(samples, rate) if self.engine.options.definite_segments else None, gaps
        )

    def transcribe(self, analysed: Sequence[Analysed], nbest: int = 0, timed: bool = True) -> Iterator[Result]:
        searched = self.recogniser.search([one.features for one in analysed], [one.segments for one in analysed])
        for one, pieces in zip(analysed, searched, strict=True):
            yield with_gaps(self.recogniser.result(pieces, len(one.features), nbest, timed), one.gaps)

    def transcribe_group(
        self, group: list[Utterance], nbest: int = 0, timed: bool = True
    ) -> Iterator[tuple[str, Result | UtteranceError]]:
        analysed = {}
        for utterance in group:
            try:
                if utterance.audio:
                    analysed[utterance.key] = self.analyse(read_audio(utterance.audio, self.front_end.sample_rate))
                else:
                    analysed[utterance.key] = Analysed(stored_matrix(utterance))
            except UtteranceError as error:
                yield utterance.key, error
        yield from zip(analysed, self.transcribe(list(analysed.values()), nbest, timed), strict=True)

    def alignment_job(self, samples: Array, written: Sequence["WrittenWord"]) -> "Job":
        from dwell.alignment.checked import Job

        samples, gaps = without_silence(samples, self.front_end.sample_rate)
        return Job(extract(samples, self.front_end), written, samples, gaps)

    def align_group(
        self,
        aligner: "CheckedAligner",
        group: list[Utterance],
        transcripts: Mapping[str, Sequence["WrittenWord"]] | None = None,
    ) -> Iterator[tuple[str, "Aligned | UtteranceError"]]:
        """Give the `transcripts` if they have been read already."""
        from dwell.alignment.checked import Job

        jobs = {}
        for utterance in group:
            written = transcripts[utterance.key] if transcripts else aligner.forced.read(utterance.words or ())
            try:
                if utterance.audio:
                    samples = read_audio(utterance.audio, self.front_end.sample_rate)
                    jobs[utterance.key] = self.alignment_job(samples, written)
                else:
                    jobs[utterance.key] = Job(stored_matrix(utterance), written)
            except UtteranceError as error:
                yield utterance.key, error
        yield from zip(jobs, aligner.align(list(jobs.values())), strict=True)
