"""A model folder, opened to transcribe and to align."""

import functools
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dwell.api.lexicons import Lexicons
from dwell.api.word_lists import WordLists
from dwell.arrays import Array
from dwell.checks import require
from dwell.corpus.corrections import NO_CORRECTIONS, Corrections
from dwell.corpus.tier_memory import remembered_tiers
from dwell.corpus.utterances import Utterance
from dwell.errors import InputError, UtteranceError
from dwell.features.digital_silence import without_silence
from dwell.features.encoders.letter_scores import LetterScores
from dwell.features.extraction import stored_matrix
from dwell.graph.decoding_graph import DecodingGraph
from dwell.io.audio.reading import read_audio
from dwell.lang.lexicon.entries import Lexicon
from dwell.models.acoustic import AcousticModel
from dwell.recognition.confidence.phrases import LEAST_BEAM, PhraseList
from dwell.recognition.mismatch import MismatchWatch
from dwell.recognition.opening import at_frame_shift, open_search
from dwell.recognition.pipeline import Pipeline
from dwell.recognition.recogniser import Recogniser
from dwell.store.durations import read_statistics
from dwell.store.folder_check import check_arrays
from dwell.store.graphs import read_graph
from dwell.store.model_folder import Manifest, ModelParts, is_model_folder, read_manifest
from dwell.store.record import read_record

if TYPE_CHECKING:  # They are imported where they are used, so that recognition starts without them.
    from dwell.alignment.aligned import AlignedUtterance
    from dwell.alignment.forced import ForcedAligner
    from dwell.alignment.robust import AlignmentTask, RobustAligner, SpokenText
    from dwell.lang.lexicon.transcripts import WrittenWord

USUAL_THREADS = 4  # At most, for a pretrained model.


class System:
    """What `Model` and the command line share. Files are read at once, so what happens to them later is no matter."""

    def __init__(
        self,
        folder: Path,
        *,
        lexicon: Path | None = None,
        lm: Path | None = None,
        encoding: str = "",
        language: str = "",
        lists: WordLists | None = None,
        manifest: Manifest | None = None,
        recognises: bool = True,
        aligns: bool = True,
    ) -> None:
        """A `lexicon` takes the place of the model's in recognition, and adds to it in alignment.

        eSpeak NG pronounces other words in the `language`. Give the folder's `manifest` to change it.
        """
        parts = ModelParts.of(folder)
        self.folder = folder
        manifest = manifest or read_manifest(folder)
        options = manifest.options
        if lists and lists.phrases is not None:
            options = options.changed(beam=max(options.pruning.beam, LEAST_BEAM))
        self.search = open_search(parts, options, files_in=folder)
        self.statistics = self.search.statistics
        if not self.model.is_ctc:  # Whose letters have no lengths.
            self.statistics = self.statistics or read_statistics(parts.durations, self.model)
        self.tiers = remembered_tiers(parts.lang)
        self.mismatch = MismatchWatch(self.model, manifest.usual_uncertainty)
        self.refines = manifest.refines
        self._trained_minutes = read_record(folder).trained_minutes if aligns else math.inf
        self.lexicons = Lexicons(folder, self.model, lexicon, encoding, language)
        self._encoding = encoding
        self._calibration = manifest.calibration
        self._phrases: PhraseList | None = None
        self._make_graph: Callable[[], DecodingGraph] | None = None
        if recognises:
            self._make_graph = self._graph_maker(self.lexicons.replacement, lm, needs_junctions=lists is not None)
        else:
            check_arrays(parts.graph)
        if lists:
            self._add(lists)
        if aligns:
            self.lexicons.given  # noqa: B018 (read now)
        else:
            self.lexicons.check_for_recognition()

    def _graph_maker(self, lexicon: Path | None, lm: Path | None, needs_junctions: bool) -> Callable[[], DecodingGraph]:
        if lexicon or lm:
            check_arrays(self.folder / "graph")
        elif (stored := read_graph(self.folder / "graph", self.model)).junctions or not needs_junctions:
            return lambda: stored
        from dwell.store.rebuilding import GraphSources, prepare_graph

        return prepare_graph(
            self.folder, self.model, GraphSources(lexicon, lm, self._encoding), self.lexicons.for_recognition
        )

    def _add(self, lists: WordLists) -> None:
        from dwell.api.vocabulary import Vocabulary
        from dwell.store.rebuilding import read_graph_options

        vocabulary = Vocabulary.of(lists, self.lexicons.for_new_words(), self.model.units, self._encoding)
        self._phrases = vocabulary.phrase_list()
        options = read_graph_options(self.folder)
        if make_plain_graph := self._make_graph:
            self._make_graph = lambda: vocabulary.in_graph(make_plain_graph(), self.model, options)

    @property
    def model(self) -> AcousticModel:
        return self.search.model

    @property
    def sample_rate(self) -> int:
        return self.model.clock.sample_rate

    @property
    def lexicon(self) -> Lexicon:
        return self.lexicons.in_own_units

    @functools.cached_property
    def recogniser(self) -> Recogniser:
        assert self._make_graph is not None
        recogniser = Recogniser(self.search, self._make_graph()).with_confidences(self._calibration, self._phrases)
        self._make_graph = None  # It may hold the graph as it was before words were added.
        return recogniser

    def pipeline(self, nbest: int = 0, timed: bool = True) -> Pipeline:
        return Pipeline(self.recogniser, self.mismatch, nbest, timed)

    def follow_frame_shift(self, seconds: float) -> None:
        """Give times for stored features of this shift. Call it before anything is recognised or aligned."""
        self.search = at_frame_shift(self.search, seconds)

    def share_threads(self, threads: int | None, groups: int) -> int:
        """How many to give the groups of a corpus. Any that are left share a pretrained model's windows."""
        front_end = self.model.streams[0].front_end
        if not (isinstance(front_end, LetterScores) and front_end.network):
            return threads or 1
        threads = threads or min(os.cpu_count() or 1, USUAL_THREADS)
        front_end.network.threads = max(threads // max(groups, 1), 1)
        return threads // front_end.network.threads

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

        return ForcedAligner(self.search, self.lexicons.for_alignment, method, delay)

    def robust_aligner(self, method: str = "viterbi", delay: int = 2) -> "RobustAligner":
        from dwell.alignment.robust import RobustAligner

        require(method == "viterbi" or not self.model.is_pretrained, "this model has no phones for the sequential test")
        if self.model.is_ctc and method == "viterbi":
            from dwell.alignment.ctc.aligner import CtcAligner

            return CtcAligner(self.model, self.lexicons.for_alignment, self.refines)
        return RobustAligner(self.forced_aligner(method, delay), self.refines, self._trained_minutes)

    def alignment_task(
        self, samples: Array, written: Sequence["WrittenWord"], corrections: Corrections = NO_CORRECTIONS
    ) -> "AlignmentTask":
        from dwell.alignment.robust import AlignmentTask

        # Corrections count digital silence in their times.
        samples, gaps = (samples, []) if any(corrections) else without_silence(samples, self.sample_rate)
        raw = self.model.raw_features(samples)
        self.mismatch.hear(raw)
        return AlignmentTask(raw, written, samples, gaps, corrections)

    def align_group(
        self,
        aligner: "RobustAligner",
        group: list[Utterance],
        transcripts: Mapping[str, "SpokenText"] | None = None,
    ) -> Iterator[tuple[str, "AlignedUtterance | UtteranceError"]]:
        """Give the `transcripts` if they have been read already."""
        from dwell.alignment.robust import AlignmentTask

        tasks = {}
        for utterance in group:
            written, speakers = transcripts[utterance.key] if transcripts else aligner.read(utterance)
            try:
                if utterance.audio:
                    samples = read_audio(utterance.audio, self.sample_rate)
                    task = self.alignment_task(samples, written, utterance.corrections)
                    tasks[utterance.key] = task._replace(speakers=speakers)
                else:
                    raw = self.model.split(stored_matrix(utterance))
                    tasks[utterance.key] = AlignmentTask(raw, written, corrections=utterance.corrections)
            except UtteranceError as error:
                yield utterance.key, error
        yield from zip(tasks, aligner.align(list(tasks.values())), strict=True)
