"""Lines of words from a stream: drafts while a person speaks, and at each pause the search that a file would get."""

import logging
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dwell.arrays import Array
from dwell.checks import require
from dwell.features.cutting import first_cut
from dwell.features.running_mean import AHEAD
from dwell.features.streams import Features
from dwell.io.annotations.timed import Interval
from dwell.io.audio.sample_stream import SampleStream
from dwell.lang.lexicon.units import PAUSE_LABEL, label_of
from dwell.models.scorer import Block
from dwell.models.scores import filled_scores
from dwell.recognition.confidence.judge import sounds_like_speech
from dwell.recognition.confidence.network_view import NetworkView
from dwell.recognition.confidence.sound import benefit_among
from dwell.recognition.live.pauses import PauseTest, pause_ratios
from dwell.recognition.live.scoring import BlockScorer
from dwell.recognition.mismatch import MismatchWatch
from dwell.recognition.pieces import PIECES, Piece
from dwell.recognition.recogniser import Recogniser
from dwell.recognition.results import result_of
from dwell.search.frame_sync.search import FrameSyncSearch

LEAD_SECONDS = 0.2  # Of a pause, at least this much is kept for the speech that follows it.
RECENT_SECONDS = 1.5
REMEMBERED_WORDS = 200  # To know how plainly speech sounds like speech in this stream.
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Line:
    """One that is not `final` is replaced by the next. Times are seconds from the start of the stream."""

    text: str
    final: bool
    start: float
    end: float
    words: list[Interval] = field(default_factory=list)  # Of a final line.


class LiveRecogniser:
    def __init__(self, recogniser: Recogniser, sample_rate: float, mismatch: MismatchWatch | None = None) -> None:
        model = recogniser.model
        graph = recogniser.graph
        self._recogniser = recogniser
        self._mismatch = mismatch
        self._step = model.output_step
        self._clock = model.clock.at_frame_shift(model.clock.shift_seconds * self._step)  # It counts rows of scores.
        self._samples = SampleStream(sample_rate, model.clock.sample_rate)
        self._scorer = BlockScorer(model)
        self._pauses = PauseTest(self._clock.shift_seconds)
        self._pause_states = np.flatnonzero(np.bincount(graph.states[label_of(graph.symbols) == PAUSE_LABEL].ravel()))
        # What is held of the rows since the last cut, which was at row `_first` of the stream.
        room = 2 * PIECES.most_frames_uncut(self._clock)
        self._frames = np.empty((room * self._step, model.streams[0].pipeline.width), np.float32)
        self._table = np.empty((room, model.states), np.float32)
        self._pause_ratios = np.empty(room)
        self._first = 0
        self._held = 0
        self._held_frames = 0  # A stream's last step may lack some.
        assert isinstance(recogniser.search, FrameSyncSearch)
        self._draft = recogniser.search.for_stream(graph, room)
        self._speech_odds: deque[float] = deque(maxlen=REMEMBERED_WORDS)
        self._shown_text = ""
        self._is_closed = False

    def _seconds(self, row: float) -> float:
        return round((self._first + row) * self._clock.shift_seconds, 3)

    def _forget(self, count: int) -> None:
        for rows in (self._table, self._pause_ratios):
            rows[: self._held - count] = rows[count : self._held]
        left = self._frames[count * self._step : self._held_frames]
        self._frames[: len(left)] = left
        self._held_frames = len(left)
        self._first += count
        self._held -= count
        self._draft.clear()

    def _frames_of(self, first: int, last: int) -> Array:
        return self._frames[first * self._step : min(last * self._step, self._held_frames)]

    def _final_line(self, count: int) -> Iterator[Line]:
        """The line for the first so many rows that are held. With no words there is one only to take a draft back."""
        features = Features({self._recogniser.model.streams[0].name: self._frames_of(0, count)})
        piece = Piece(self._first * self._step, self._first * self._step + len(features), features)
        searched = self._recogniser.search_piece(piece, filled_scores(self._table[:count]))
        result = result_of(self._recogniser, [searched], frames=piece.last, earlier_odds=self._speech_odds)
        self._speech_odds.extend(searched.findings.speech_odds(self._recogniser.calibration).tolist())
        if dropped := result.untranscribed:
            log.warning("%.1f to %.1f s were passed over as no speech", dropped[0].start, dropped[-1].end)
        elif self._mismatch:
            self._mismatch.hear_scores(self._table[:count])
        if result.words:
            yield Line(
                result.text, final=True, start=result.words[0].start, end=result.words[-1].end, words=result.words
            )
        elif self._shown_text:
            yield Line("", final=True, start=self._seconds(0), end=self._seconds(count))
        self._shown_text = ""
        self._forget(count)

    def _hold(self, block: Block, ratios: Array, first: int, last: int) -> None:
        """These rows of the block."""
        rows = slice(self._held, self._held + last - first)
        self._table[rows] = block.table[first:last]
        self._pause_ratios[rows] = ratios[first:last]
        self._held = rows.stop
        frames = block.frames[first * self._step : last * self._step]
        self._frames[self._held_frames : self._held_frames + len(frames)] = frames
        self._held_frames += len(frames)

    def _take(self, block: Block) -> Iterator[Line]:
        lead_rows = self._clock.frames_in(LEAD_SECONDS)
        ratios = pause_ratios(block.table, self._pause_states)
        first = 0
        while count := self._pauses.rows_until_pause(ratios[first:]):
            self._hold(block, ratios, first, first + count)
            first += count
            yield from self._final_line(self._held - min(lead_rows, self._held // 2))
        self._hold(block, ratios, first, len(ratios))
        if not self._pauses.is_speaking and self._held > lead_rows:
            self._forget(self._held - lead_rows)
        elif self._held > PIECES.most_frames_uncut(self._clock):
            yield from self._final_line(first_cut(-self._pause_ratios[: self._held], PIECES, self._clock))

    def _sounds_like_speech(self) -> bool:
        """In the last moments that are held."""
        first = max(self._held - self._clock.frames_in(RECENT_SECONDS), 0)
        (scorer,) = self._recogniser.model.scorers
        view = NetworkView(self._table[first : self._held], scorer.posterior_scale, scorer.state_log_priors, self._step)
        benefit = benefit_among(np.array(self._speech_odds))
        return sounds_like_speech(self._frames_of(first, self._held), view, self._recogniser.calibration, benefit)

    def _draft_line(self, guessed: Array) -> Iterator[Line]:
        if not self._pauses.is_speaking:
            return
        if self._recogniser.phrases:  # A command must not be acted on, and then taken back.
            return
        path = self._draft.best_path(self._table[self._draft.rows : self._held], guessed)
        text = " ".join(self._recogniser.best_words(self._recogniser.with_spelt_words(path)))
        if text and not self._shown_text and not self._sounds_like_speech():
            return
        if text != self._shown_text:
            self._shown_text = text
            end = self._seconds(self._held + len(guessed) + AHEAD / self._step)
            yield Line(text, final=False, start=self._seconds(0), end=end)

    def _lines(self, samples: Array) -> Iterator[Line]:
        for block in self._scorer.push(samples):
            yield from self._take(block)
            yield from self._draft_line(block.guessed)

    def push(self, samples: Any) -> list[Line]:
        """Take in any amount of audio: 16-bit PCM as bytes, or an array of samples, or of samples by channels."""
        require(not self._is_closed, "this stream is closed. Call listen() for a new one")
        return list(self._lines(self._samples.push(samples)))

    def close(self) -> list[Line]:
        """The lines of the speech that no pause has ended."""
        if self._is_closed:
            return []
        self._is_closed = True
        lines = list(self._lines(self._samples.close()))
        lines += self._take(self._scorer.close())
        if self._pauses.is_speaking and self._held:
            lines += self._final_line(self._held)
        return lines
