"""A model folder, opened to transcribe and align groups of utterances."""

import functools
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dwell.api.folder import read_options
from dwell.arrays import Array
from dwell.corpus.utterances import Utterance
from dwell.duration.statistics import read_statistics
from dwell.errors import UtteranceError
from dwell.features.extraction import extract, load_features
from dwell.graph.search_graph import Graph, read_graph
from dwell.io.audio import read_audio
from dwell.io.tables import read_json
from dwell.io.timed import Result
from dwell.lang.lexicon import Lexicon, read_lang, read_lexicon
from dwell.models.acoustic import read_acoustic
from dwell.recognition.engine import Engine
from dwell.recognition.recogniser import Recogniser, Segments
from dwell.search.options import SearchOptions
from dwell.syllables.detection import detect_segments

if TYPE_CHECKING:
    from dwell.alignment.forced import ForcedAligner

Outcomes = Iterator[tuple[str, Result | UtteranceError]]
log = logging.getLogger(__name__)


class System:
    """What `Model` and the command line share. Each part of the folder is read when it is first needed."""

    def __init__(
        self,
        folder: Path,
        lexicon: Path | None = None,
        lm: Path | None = None,
        encoding: str = "",
        options: SearchOptions | None = None,
    ) -> None:
        self.folder, self._own_lexicon, self._own_lm, self._encoding = folder, lexicon, lm, encoding
        options = options or read_options(folder)
        statistics = None if options.dwell_rule == "none" else read_statistics(folder / "durations")
        self.engine = Engine(read_acoustic(folder / "acoustic"), options, statistics)
        self.front_end = self.engine.model.front_end

    @functools.cached_property
    def lexicon(self) -> Lexicon:
        if self._own_lexicon is None:
            return read_lang(self.folder / "lang")
        return read_lexicon(self._own_lexicon, self._encoding, read_json(self.folder / "lang" / "lang.json")["nuclei"])

    def _new_graph(self) -> tuple[Graph, list[str]]:
        from dwell.graph.decoding import GraphOptions, build_graph, usable_words
        from dwell.io.arpa import read_arpa
        from dwell.lang.vocabulary import match_vocabulary

        ngrams, model = (
            read_arpa(self._own_lm or self.folder / "graph" / "lm.arpa.gz", self._encoding, self.lexicon),
            self.engine.model,
        )
        warnings = match_vocabulary(ngrams, self.lexicon).summary()
        words = usable_words(self.lexicon, ngrams, model.units)
        if unspelt := [
            w for w in ngrams.words if w in self.lexicon and w not in words and not self.lexicon.is_filler(w)
        ]:
            warnings.append(f"{len(unspelt)} words need units that the model lacks, such as {' '.join(unspelt[:5])}")
        if ngrams.dropped:
            warnings.append(f"dropped {ngrams.dropped} n-grams that run past </s> or before <s>")
        for warning in warnings:
            log.warning("warning: %s", warning)
        return build_graph(
            words, ngrams, model.tree, GraphOptions(**read_json(self.folder / "graph" / "options.json"))
        ), list(words)

    @functools.cached_property
    def recogniser(self) -> Recogniser:
        return Recogniser(
            self.engine,
            *(self._new_graph() if self._own_lexicon or self._own_lm else read_graph(self.folder / "graph")),
        )

    def aligner(self, method: str = "viterbi", delay: int = 2) -> "ForcedAligner":
        from dwell.alignment.forced import ForcedAligner

        return ForcedAligner(self.engine, self.lexicon, method, delay)

    def analyse(self, samples: Array) -> tuple[Array, Segments]:
        wanted = self.engine.options.definite_segments
        return extract(samples, self.front_end), detect_segments(
            samples, self.front_end.sample_rate
        ) if wanted else None

    def transcribe(
        self, analysed: Sequence[tuple[Array, Segments]], nbest: int = 0, timed: bool = True
    ) -> Iterator[Result]:
        raw = [features for features, _ in analysed]
        for features, pieces in zip(
            raw, self.recogniser.search(raw, [segments for _, segments in analysed]), strict=True
        ):
            yield self.recogniser.result(pieces, len(features), nbest, timed)

    def transcribe_group(self, group: list[Utterance], nbest: int = 0, timed: bool = True) -> Outcomes:
        analysed = {}
        for utterance in group:
            try:
                if utterance.audio:
                    analysed[utterance.key] = self.analyse(read_audio(utterance.audio, self.front_end.sample_rate))
                else:
                    analysed[utterance.key] = load_features(utterance, self.front_end), None
            except UtteranceError as error:
                yield utterance.key, error
        yield from zip(analysed, self.transcribe(list(analysed.values()), nbest, timed), strict=True)

    def align_group(self, aligner: "ForcedAligner", group: list[Utterance]) -> Outcomes:
        raw, words = {}, []
        for utterance in group:
            try:
                raw[utterance.key] = load_features(utterance, self.front_end)
                words.append(aligner.spell(utterance.words or ()))
            except UtteranceError as error:
                yield utterance.key, error
        for key, features, transcript in zip(raw, aligner.features(list(raw.values()), words), words, strict=True):
            try:
                yield key, aligner.align(features, transcript)
            except UtteranceError as error:
                yield key, error
