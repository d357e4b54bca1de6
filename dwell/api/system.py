"""A model folder, opened to transcribe and to align."""

import dataclasses
import functools
import itertools
import logging
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dwell.api.word_lists import WordLists
from dwell.arrays import Array
from dwell.checks import require
from dwell.corpus.corrections import NO_CORRECTIONS, Corrections
from dwell.corpus.tier_memory import remembered_tiers
from dwell.corpus.utterances import Utterance
from dwell.errors import DwellError, InputError, UtteranceError, made_for_another_model
from dwell.features.digital_silence import without_silence
from dwell.features.encoders.letter_scores import LetterScores
from dwell.features.extraction import stored_matrix
from dwell.graph.decoding_graph import DecodingGraph
from dwell.io.audio.reading import read_audio
from dwell.io.files.tables import read_json
from dwell.io.files.text import read_text
from dwell.lang.lexicon.entries import Lexicon, parse_lang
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

SAMPLED_WORDS = 200  # To see whether a lexicon was made for the model.
USUAL_THREADS = 4  # At most, for a pretrained model.
log = logging.getLogger(__name__)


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
        # Taking the lexicon apart is slow, and recognition seldom needs it.
        self._lang_settings = read_json(parts.lang / "lang.json")
        self._lexicon_text = read_text(parts.lang / "lexiconp.txt")
        self._given_lexicon_path = lexicon
        # A pretrained model hears letters, so a lexicon serves it only to align.
        self._recognising_path = None if self.model.is_pretrained else lexicon
        if lexicon and self.model.is_pretrained and not aligns:
            raise InputError(lexicon, None, "is of no use to a model that hears letters", "Give --add-words or --lm")
        self._encoding = encoding
        self._language = language
        self._calibration = manifest.calibration
        self._phrases: PhraseList | None = None
        self._make_graph: Callable[[], DecodingGraph] | None = None
        if recognises:
            self._make_graph = self._graph_maker(self._recognising_path, lm, needs_junctions=lists is not None)
        else:
            check_arrays(parts.graph)
        if lists:
            self._add(lists)
        elif language and not aligns and not self.model.is_pretrained:
            raise DwellError("a language only pronounces new words. Add --add-words or --phrases, or leave it out.")
        if aligns:
            self._given_lexicon  # noqa: B018 (read now)

    def _graph_maker(self, lexicon: Path | None, lm: Path | None, needs_junctions: bool) -> Callable[[], DecodingGraph]:
        if lexicon or lm:
            check_arrays(self.folder / "graph")
        elif (stored := read_graph(self.folder / "graph", self.model)).junctions or not needs_junctions:
            return lambda: stored
        from dwell.store.rebuilding import GraphSources, prepare_graph

        return prepare_graph(
            self.folder, self.model, GraphSources(lexicon, lm, self._encoding), self._recognising_lexicon
        )

    def _add(self, lists: WordLists) -> None:
        from dwell.api.vocabulary import Vocabulary
        from dwell.lang.lexicon.guessing import with_guesses
        from dwell.store.rebuilding import read_graph_options

        lexicon = self._recognising_lexicon()
        lexicon = lexicon if self._recognising_path else with_guesses(lexicon, self.folder / "graph")
        lexicon = lexicon if self.model.is_pretrained else self._in_language(lexicon)
        vocabulary = Vocabulary.of(lists, lexicon, self.model.units, self._encoding)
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

    @functools.cached_property
    def _given_lexicon(self) -> Lexicon | None:
        if not self._given_lexicon_path:
            return None
        from dwell.lang.lexicon.reading import read_lexicon

        nuclei = () if self.model.is_pretrained else self._model_lexicon.nuclei
        return read_lexicon(self._given_lexicon_path, self._encoding, nuclei)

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
        return (self._recognising_path and self._given_lexicon) or self._model_lexicon

    @property
    def given_words(self) -> set[str]:
        """Those of the lexicon that the user gave."""
        return set(self._given_lexicon.entries) if self._given_lexicon else set()

    @functools.cached_property
    def lexicon(self) -> Lexicon:
        """For scoring, and for aligning with a model of its own phones."""
        if self._given_lexicon is None or self.model.is_pretrained:
            return self._model_lexicon
        from dwell.lang.lexicon.additions import usable_part, with_additions

        usable, warnings = usable_part(self._given_lexicon, self.model.units)
        for warning in warnings:
            log.warning("warning: %s: %s", self._given_lexicon_path, warning)
        return with_additions(self._model_lexicon, usable)

    def _has_adapters(self) -> bool:
        front_end = self.model.streams[0].front_end
        return isinstance(front_end, LetterScores) and bool(front_end.adapter)

    def _in_language(self, lexicon: Lexicon) -> Lexicon:
        if not self._language:
            return lexicon
        from dwell.lang.lexicon.in_language import in_language

        return in_language(lexicon, self._language)

    @functools.cached_property
    def aligning_lexicon(self) -> Lexicon:
        """A pretrained model hears only letters, so the phones may be any."""
        if not self.model.is_pretrained:
            return self._in_language(self.lexicon)
        from dwell.lang.lexicon.espeak import espeak_code

        by_letter = Lexicon(entries={}, nuclei=frozenset(), digraphs={})
        lexicon = dataclasses.replace(self._given_lexicon or by_letter, takes_new_phones=True)
        is_only_an_adapter = self._language and self._has_adapters() and not espeak_code(self._language)
        return lexicon if is_only_an_adapter else self._in_language(lexicon)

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

        return ForcedAligner(self.search, self.aligning_lexicon, method, delay)

    def robust_aligner(self, method: str = "viterbi", delay: int = 2) -> "RobustAligner":
        from dwell.alignment.robust import RobustAligner

        require(method == "viterbi" or not self.model.is_pretrained, "this model has no phones for the sequential test")
        if self.model.is_ctc and method == "viterbi":
            from dwell.alignment.ctc.aligner import CtcAligner

            return CtcAligner(self.model, self.aligning_lexicon, self.refines)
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
