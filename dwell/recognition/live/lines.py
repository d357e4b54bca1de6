"""Lines of words from a stream: drafts while a person speaks, and at each pause the search that a file would get."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dwell.arrays import Array
from dwell.checks import require
from dwell.features.running_mean import AHEAD, RunningMean
from dwell.io.sample_stream import SampleStream
from dwell.io.timed import Interval
from dwell.lang.units import PAUSE_LABEL, label_of
from dwell.models.acoustic import AcousticModel
from dwell.models.convolution import Convolution
from dwell.models.scores import filled_scores
from dwell.recognition.live.drafts import Draft
from dwell.recognition.live.pauses import PauseTest, pause_ratios
from dwell.recognition.live.scoring import Block, BlockScorer
from dwell.recognition.pieces import LONGEST_PIECE, QUIET_FRAMES, Stretch, cut_at_pauses
from dwell.recognition.recogniser import Recogniser

LEAD_FRAMES = 20  # Of a pause, at least this much is kept for the speech that follows it.
ROOM = 2 * LONGEST_PIECE


@dataclass(frozen=True)
class Line:
    """One that is not `final` is replaced by the next. Times are seconds from the start of the stream."""

    text: str
    final: bool
    start: float
    end: float
    words: list[Interval] = field(default_factory=list)  # Of a final line.


def can_run_live(model: AcousticModel) -> bool:
    return isinstance(model.emissions, Convolution) and isinstance(model.pipeline, RunningMean)


class LiveRecogniser:
    def __init__(self, recogniser: Recogniser, sample_rate: float) -> None:
        model = recogniser.model
        graph = recogniser.graph
        assert isinstance(model.emissions, Convolution)
        assert isinstance(model.pipeline, RunningMean)
        self._recogniser = recogniser
        self._front_end = model.front_end
        self._samples = SampleStream(sample_rate, model.front_end.sample_rate)
        self._scorer = BlockScorer(model.front_end, model.pipeline, model.emissions)
        self._pauses = PauseTest(model.front_end.shift_seconds)
        self._draft = Draft(recogniser.engine, graph)
        self._is_pause = np.isin(
            np.arange(model.emissions.states), graph.states[label_of(graph.symbols) == PAUSE_LABEL]
        )
        # The frames since the last cut, which was at frame `_first` of the stream.
        self._table = np.empty((ROOM, model.emissions.states), np.float32)
        self._features = np.empty((ROOM, model.pipeline.width), np.float32)
        self._ratios = np.empty(ROOM)
        self._first = self._held = 0
        self._shown = ""
        self._closed = False

    def _seconds(self, frame: int) -> float:
        return round((self._first + frame) * self._front_end.shift_seconds, 3)

    def _forget(self, count: int) -> None:
        for rows in (self._table, self._features, self._ratios):
            rows[: self._held - count] = rows[count : self._held]
        self._first = self._first + count
        self._held = self._held - count
        self._draft.clear()

    def _final(self, count: int) -> Iterator[Line]:
        stretch = Stretch(self._first, self._first + count, None, self._features[:count], None)
        piece = self._recogniser.search_scored(stretch, filled_scores(self._table[:count]))
        result = self._recogniser.result([piece], stretch.last)
        if result.words:
            yield Line(result.text, True, result.words[0].start, result.words[-1].end, result.words)
        elif self._shown:
            yield Line("", True, self._seconds(0), self._seconds(count))
        self._shown = ""
        self._forget(count)

    def _take(self, block: Block) -> Iterator[Line]:
        ratios = pause_ratios(block.table, self._is_pause).tolist()
        for features, scores, ratio in zip(block.features, block.table, ratios, strict=True):
            self._features[self._held] = features
            self._table[self._held] = scores
            self._ratios[self._held] = ratio
            self._held += 1
            if self._pauses.ends_speech(ratio):
                yield from self._final(self._held - min(LEAD_FRAMES, self._held // 2))
        if not self._pauses.speaking and self._held > LEAD_FRAMES:
            self._forget(self._held - LEAD_FRAMES)
        elif self._held > LONGEST_PIECE + QUIET_FRAMES:
            yield from self._final(cut_at_pauses(-self._ratios[: self._held])[0][1])

    def _drafted(self, guessed: Array) -> Iterator[Line]:
        if self._pauses.speaking:
            words = self._draft.words(self._table[: self._held], guessed)
            if (text := " ".join(self._recogniser.words[word] for word in words)) != self._shown:
                self._shown = text
                yield Line(text, False, self._seconds(0), self._seconds(self._held + len(guessed) + AHEAD))

    def _lines(self, samples: Array) -> Iterator[Line]:
        for block in self._scorer.push(samples):
            yield from self._take(block)
            yield from self._drafted(block.guessed)

    def push(self, samples: Any) -> list[Line]:
        """Take in any amount of audio: 16-bit PCM as bytes, or an array of samples, or of samples by channels."""
        require(not self._closed, "this stream is closed. Call listen() for a new one")
        return list(self._lines(self._samples.push(samples)))

    def close(self) -> list[Line]:
        """The lines of the speech that no pause has ended."""
        if self._closed:
            return []
        self._closed, lines = True, [*self._lines(self._samples.close()), *self._take(self._scorer.close())]
        return [*lines, *self._final(self._held)] if self._pauses.speaking and self._held else lines
