"""Follow a transcript through speech of any length, a window at a time."""

from collections.abc import Sequence

import numpy as np

from dwell.alignment.finders import PathFinder
from dwell.alignment.transcripts import Transcripts
from dwell.errors import UtteranceError
from dwell.features.clock import FrameClock
from dwell.features.extraction import is_silent
from dwell.features.streams import Features
from dwell.graph.paths import UnitPath
from dwell.graph.transcript import expand_transcript
from dwell.lang.lexicon.units import PAUSE_SYMBOL, WORD_END
from dwell.models.acoustic import AcousticModel

# Only the words that end before a window's margin are trusted.
WINDOW_SECONDS = 30.0
MARGIN_SECONDS = 5.0
FEWEST_MEAN_UNIT_FRAMES = 3  # A segment model allows fewer, but a window's words are not all so quick.


def most_frames_at_once(clock: FrameClock) -> int:
    return clock.frames_in(WINDOW_SECONDS) + clock.frames_in(MARGIN_SECONDS)


def one_pause(frames: int) -> UnitPath:
    return UnitPath(
        symbols=np.array([PAUSE_SYMBOL]),
        starts=np.array([0, frames]),
        words=np.zeros(0, int),
        states=np.zeros(frames, int),
    )


def end_to_end(paths: Sequence[UnitPath], words: int) -> UnitPath:
    lengths = np.concatenate([np.diff(path.starts) for path in paths])
    return UnitPath(
        symbols=np.concatenate([path.symbols for path in paths]),
        starts=np.append(0, np.cumsum(lengths)),
        words=np.arange(words),
        states=np.concatenate([path.states for path in paths]),
    )


class TranscriptSearch:
    def __init__(self, model: AcousticModel, transcripts: Transcripts, find_path: PathFinder) -> None:
        self.model = model
        self.transcripts = transcripts
        self._find_path = find_path
        self._unit_frames = 1 if model.is_segment_model else model.tree.roots.shape[1]  # The fewest.

    def _fewest_units(self, words: Sequence[str]) -> int:
        return sum(map(self.transcripts.fewest_units, words))

    def check_length(self, features: Features, words: Sequence[str]) -> None:
        needed = max(self._fewest_units(words), 1) * self._unit_frames
        if needed > len(features):
            cause = f"too few frames for the transcript: {needed} needed, {len(features)} present"
            raise UtteranceError(f"{cause}; check the transcript")
        if words and is_silent(features.main):
            raise UtteranceError("the audio is silent but the transcript is not; check the recording")

    def _path(self, features: Features, words: tuple[str, ...], is_open_ended: bool = False) -> UnitPath:
        transcript = self.transcripts.uncached_graph(words) if is_open_ended else self.transcripts.graph(words)
        path = self._find_path(transcript.tied(self.model.tree), features, is_open_ended)
        if path is None:
            raise UtteranceError("no path reaches the end of the transcript; check that it matches the audio")
        return path

    def unbroken_path(self, features: Features, words: tuple[str, ...]) -> UnitPath | None:
        """With no pause before, between or after the words. None if there is no such path."""
        if self._fewest_units(words) * self._unit_frames > len(features):
            return None
        transcript = expand_transcript([self.transcripts.spellings(word) for word in words], may_pause=False)
        return self._find_path(transcript.tied(self.model.tree), features, False)

    def _trusted_start(self, window: Features, words: tuple[str, ...]) -> UnitPath:
        """The start of the best path through as many words as could fit, up to the end of a word or a pause."""
        units_so_far = np.cumsum([self.transcripts.fewest_units(word) for word in words[: len(window)]])
        frames_so_far = units_so_far * max(self._unit_frames, FEWEST_MEAN_UNIT_FRAMES)
        path = self._path(window, words[: np.searchsorted(frames_so_far, len(window)) + 1], is_open_ended=True)
        margin = self.model.clock.frames_in(MARGIN_SECONDS)
        ends_word = (path.symbols & WORD_END).astype(bool)
        may_cut_after = (ends_word | (path.symbols == PAUSE_SYMBOL)) & (path.starts[1:] <= len(window) - margin)
        if not may_cut_after.any():
            return one_pause(margin)
        units = np.flatnonzero(may_cut_after)[-1] + 1
        return UnitPath(
            symbols=path.symbols[:units],
            starts=path.starts[: units + 1],
            words=np.arange(ends_word[:units].sum()),
            states=path.states[: path.starts[units]],
        )

    def align(self, features: Features, words: tuple[str, ...]) -> UnitPath:
        """The path's words are positions in `words`, which come from `Transcripts.spoken`."""
        self.check_length(features, words)
        clock = self.model.clock
        if len(features) <= most_frames_at_once(clock):
            return self._path(features, words)
        parts = []
        frames_done = 0
        words_done = 0
        while len(features) - frames_done > most_frames_at_once(clock):
            window = features[frames_done : frames_done + clock.frames_in(WINDOW_SECONDS)]
            part = self._trusted_start(window, words[words_done:])
            parts.append(part)
            frames_done += int(part.starts[-1])
            words_done += len(part.words)
        if self._fewest_units(words[words_done:]) * self._unit_frames > len(features) - frames_done:
            cause = f"the audio ends near word {words_done + 1} of {len(words)}"
            raise UtteranceError(f"{cause}; check that the transcript matches it")
        parts.append(self._path(features[frames_done:], words[words_done:]))
        return end_to_end(parts, len(words))
