"""Align an utterance for training, and keep the times that the user has given to its words and phones."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dwell.alignment.corrections import FixedWord, fixed_words, phone_symbols
from dwell.alignment.viterbi import viterbi
from dwell.alignment.windows import TranscriptSearch
from dwell.arrays import Array
from dwell.corpus.corrections import Corrections
from dwell.errors import UtteranceError
from dwell.features.streams import Features
from dwell.graph.state_graph import in_a_row
from dwell.lang.lexicon.units import PAUSE_SYMBOL
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import Segmentation, encode_units
from dwell.models.mixtures import Mixtures
from dwell.models.scores import filled_scores
from dwell.syllables.partition import linear_partition

PlacedUnit = tuple[int, int]  # A symbol, and its first frame.
Aligning = Callable[[Features, tuple[str, ...]], Array]  # Gives an alignment's codes.


def best_states(scores: Array) -> Array:
    """For a unit's frames by its states, the best way through all of them in order."""
    states = scores.shape[1]
    path = viterbi(in_a_row(np.arange(states)), filled_scores(scores), np.zeros((states, 2)), beam=np.inf)
    assert path is not None
    return path - 1


def _state_scores(model: AcousticModel, features: Features, tied_states: Array) -> Array:
    """`tied_states` has those of each frame's unit."""
    scorer = model.scorers[0]
    if isinstance(scorer, Mixtures):  # Far quicker than to score every state.
        return np.column_stack([scorer.assign(features.main, states).log_likelihoods for states in tied_states.T])
    return np.take_along_axis(scorer.log_likelihoods(features.main), tied_states, axis=1)


class FixedTimes:
    def __init__(self, search: TranscriptSearch, align_freely: Aligning, is_trained: bool) -> None:
        """Unless the search's model `is_trained`, a word's phones and a phone's states share its frames evenly."""
        self._search = search
        self._model = search.model
        self._align_freely = align_freely
        self._is_trained = is_trained

    def _frames(self, seconds: Sequence[float], frames: int) -> list[int]:
        return list(np.clip(self._model.clock.boundary_frames(np.array(seconds)), 0, frames).tolist())

    def _evenly(self, words: Sequence[str], first: int, last: int) -> Iterator[PlacedUnit]:
        symbols = [symbol for word in words for symbol in min(self._search.transcripts.spellings(word), key=len)]
        symbols = symbols or [PAUSE_SYMBOL]
        return zip(symbols, np.linspace(first, last, len(symbols) + 1).astype(int).tolist(), strict=False)

    def _free_units(self, features: Features, words: tuple[str, ...], first: int, last: int) -> Iterator[PlacedUnit]:
        if words:
            try:
                parts = Segmentation.of(self._align_freely(features[first:last], words))
                return zip(parts.symbols.tolist(), (parts.starts + first).tolist(), strict=False)
            except UtteranceError:
                pass  # There is too little room to search.
        return self._evenly(words, first, last)

    def _fixed_units(
        self, features: Features, word: str, fixed: FixedWord, first: int, last: int
    ) -> Iterator[PlacedUnit]:
        if symbols := phone_symbols(fixed, self._search.transcripts):
            starts = self._frames([start for start, _, _ in fixed.phones], len(features))
            return zip(symbols, (max(start, first) for start in starts), strict=True)
        path = self._search.unbroken_path(features[first:last], (word,)) if self._is_trained else None
        if path is None:
            return self._evenly([word], first, last)
        return zip(path.symbols.tolist(), (path.starts + first).tolist(), strict=False)

    def _units(self, features: Features, words: tuple[str, ...], fixed: dict[int, FixedWord]) -> Iterator[PlacedUnit]:
        words_done = 0
        frames_done = 0
        for place, word in sorted(fixed.items()):
            first, last = (max(frame, frames_done) for frame in self._frames([word.start, word.end], len(features)))
            yield from self._free_units(features, words[words_done:place], frames_done, first)
            yield from self._fixed_units(features, words[place], word, first, last)
            words_done = place + 1
            frames_done = last
        yield from self._free_units(features, words[words_done:], frames_done, len(features))

    def _codes(self, features: Features, units: Sequence[PlacedUnit]) -> Array:
        """A unit that has no frame is left out."""
        lengths = np.diff([*(first for _, first in units), len(features)])
        symbols = np.array([symbol for symbol, _ in units])[lengths > 0]
        lengths = lengths[lengths > 0]
        starts = np.append(0, np.cumsum(lengths))
        count = self._model.tree.roots.shape[1]
        states = linear_partition(starts, np.full(len(symbols), count))
        if self._is_trained:
            parts = Segmentation.of(encode_units(symbols, lengths, states))
            scores = _state_scores(self._model, features, self._model.tree.tied_states(parts.contexts)[parts.units])
            for first, last in itertools.pairwise(starts.tolist()):
                if last - first > count:
                    states[first:last] = best_states(scores[first:last])
        return encode_units(symbols, lengths, states)

    def align(self, features: Features, words: tuple[str, ...], corrections: Corrections) -> Array:
        """Only models of phones that visit their states can keep to the times."""
        model = self._model
        fixed = {}
        if any(corrections) and not (model.is_segment_model or model.units.whole_syllables):
            seconds = model.clock.duration(len(features))
            fixed = fixed_words(corrections, words, [(word,) for word in words], self._search.transcripts, seconds)
        if not fixed:
            return self._align_freely(features, words)
        return self._codes(features, list(self._units(features, words, fixed)))
