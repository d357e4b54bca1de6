"""Forced alignment of a transcript, of any length, with any kind of model."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from dwell.alignment.transcripts import Transcripts
from dwell.arrays import Array
from dwell.errors import UtteranceError
from dwell.features.extraction import is_silent
from dwell.graph.search_graph import Graph
from dwell.lang.units import PAUSE_SYMBOL, WORD_END
from dwell.models.acoustic import AcousticModel
from dwell.recognition.engine import Engine
from dwell.search.options import SearchOptions
from dwell.search.paths import UnitPath
from dwell.syllables.partition import linear_partition

OPTIONS = SearchOptions(beam=10.0, min_active=10, lattice_beam=0.0, lm_weight=10.0, network_weight=0.0)
# Longer audio is aligned a window at a time. Only words that end before the window's margin are trusted.
WINDOW_FRAMES = 3000
MARGIN_FRAMES = 500
PATIENCE = 8.0  # The next factor on the beam, after the engine's own retries.
# Finds the best path through a transcript's graph, or None. If the flag is set the path may stop anywhere.
Finder = Callable[[Graph, Array, bool], UnitPath | None]


class Aligner:
    def __init__(
        self,
        model: AcousticModel,
        transcripts: Transcripts,
        engine: Engine | None = None,
        finder: Finder | None = None,
        patient: bool = False,
    ) -> None:
        """Training is better off without an utterance that fits badly. A `patient` aligner tries harder."""
        self.model = model
        self.transcripts = transcripts
        options = dataclasses.replace(OPTIONS, beam=OPTIONS.beam * 1.5) if model.segmental else OPTIONS
        wide = [Engine(model, dataclasses.replace(options, beam=options.beam * PATIENCE))] if patient else []
        self._engines = [engine or Engine(model, options), *wide]
        self.find = finder or self._viterbi
        self._unit_frames = 1 if model.segmental else model.tree.roots.shape[1]

    def _viterbi(self, graph: Graph, features: Array, open_end: bool) -> UnitPath | None:
        scores = self._engines[0].scores(features, graph)
        for engine in self._engines:
            lattice = engine.search(graph, features, scores, trace_states=True, open_end=open_end).lattice
            if lattice.finished or open_end:
                break
        else:
            return None
        path = UnitPath.of(lattice, graph)
        if self.model.segmental:
            path = path._replace(
                states=linear_partition(path.starts, np.full(len(path.symbols), self.model.tree.roots.shape[1]))
            )
        return path

    def check_length(self, features: Array, words: Sequence[str]) -> None:
        needed = max(sum(map(self.transcripts.fewest_units, words)), 1) * self._unit_frames
        if needed > len(features):
            raise UtteranceError(
                f"too few frames for the transcript: {needed} needed, {len(features)} present; check the transcript"
            )
        if words and is_silent(features):
            raise UtteranceError("the audio is silent but the transcript is not; check the recording")

    def _solve(self, features: Array, words: tuple[str, ...], open_end: bool = False) -> UnitPath:
        graph = self.transcripts.uncached_graph(words) if open_end else self.transcripts.graph(words)
        if (path := self.find(graph.tied(self.model.tree), features, open_end)) is None:
            raise UtteranceError("no path reaches the end of the transcript; check that it matches the audio")
        return path

    def _window(self, features: Array, words: tuple[str, ...]) -> UnitPath:
        """The trusted start of the best path through as many words as could fit."""
        needed = np.cumsum([self.transcripts.fewest_units(word) for word in words[:WINDOW_FRAMES]]) * max(
            self._unit_frames, 3
        )
        path = self._solve(features, words[: np.searchsorted(needed, len(features)) + 1], open_end=True)
        limit = len(features) - MARGIN_FRAMES
        closed = (path.symbols & WORD_END).astype(bool)
        cuts = np.flatnonzero((closed | (path.symbols == PAUSE_SYMBOL)) & (path.starts[1:] <= limit))
        if not len(cuts):
            return UnitPath(
                np.array([PAUSE_SYMBOL]), np.array([0, MARGIN_FRAMES]), np.zeros(0, int), np.zeros(MARGIN_FRAMES, int)
            )
        units = cuts[-1] + 1
        return UnitPath(
            path.symbols[:units],
            path.starts[: units + 1],
            np.arange(closed[:units].sum()),
            path.states[: path.starts[units]],
        )

    def align(self, features: Array, words: tuple[str, ...]) -> UnitPath:
        """The path's words are positions in `words`, which come from `Transcripts.spoken`."""
        self.check_length(features, words)
        parts = []
        frame = 0
        done = 0
        while len(features) - frame > WINDOW_FRAMES + MARGIN_FRAMES:
            parts.append(self._window(features[frame : frame + WINDOW_FRAMES], words[done:]))
            frame = frame + int(parts[-1].starts[-1])
            done = done + len(parts[-1].words)
        if not parts:
            return self._solve(features, words)
        if sum(map(self.transcripts.fewest_units, words[done:])) * self._unit_frames > len(features) - frame:
            raise UtteranceError(
                f"the audio ends near word {done + 1} of {len(words)}; check that the transcript matches it"
            )
        parts.append(self._solve(features[frame:], words[done:]))
        lengths = np.concatenate([np.diff(part.starts) for part in parts])
        symbols = np.concatenate([part.symbols for part in parts])
        states = np.concatenate([part.states for part in parts])
        return UnitPath(symbols, np.append(0, np.cumsum(lengths)), np.arange(len(words)), states)
