"""Tell when the audio is far from what a model was trained on, and say so once.

A model's *uncertainty* on a frame of speech is minus the log posterior of its likeliest state. Its usual value is
measured on the tuning set. It is higher by 0.4 or more in another language, or in a room that defeats the model.
"""

import logging
import threading
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from dwell.arrays import Array
from dwell.corpus.splitting import shuffled
from dwell.corpus.utterances import Utterance
from dwell.features.encoders.front_end import Encoded
from dwell.features.extraction import is_silent, stored_matrix
from dwell.features.streams import Features
from dwell.io.annotations.timed import Interval
from dwell.lang.lexicon.units import PAUSE_LABEL
from dwell.models.acoustic import AcousticModel
from dwell.models.combining import search_scores
from dwell.models.scores import whole_table

EXCERPT_SECONDS = 3.0
LEAST_SPEECH_SECONDS = 0.3  # In an excerpt that counts.
FRAME_STRIDE = 3
MEASURED_UTTERANCES = 60  # For the usual value.
# So many excerpts are taken at first, as near together as may be, and then one in so many seconds. That costs little.
FIRST_EXCERPTS = 6
SECONDS_BETWEEN = 60.0
REMEMBERED_EXCERPTS = 10
FAR = 0.2  # Over the usual uncertainty.
CHANCE = 0.45  # How much further one excerpt may be by chance. The mean of several strays less.
log = logging.getLogger(__name__)


class UncertaintyMeter:
    def __init__(self, model: AcousticModel) -> None:
        self._model = model
        self._is_pause = (model.tree.roots_above(model.states)[:, None] == model.tree.roots[PAUSE_LABEL]).any(axis=1)
        self.excerpt_frames = model.clock.frames_in(EXCERPT_SECONDS)

    @staticmethod
    def suits(model: AcousticModel) -> bool:
        """The scores of the papers' whole syllables and segments have other scales."""
        return not model.is_segment_model and not model.units.whole_syllables

    def of_scores(self, table: Array) -> float | None:
        """None if its rows hold too little speech."""
        stride = max(FRAME_STRIDE // self._model.output_step, 1)
        scorer = self._model.unadapted().scorers[0]
        logits = table[::stride] * np.float32(scorer.posterior_scale) + scorer.state_log_priors
        speech = logits[~self._is_pause[logits.argmax(axis=1)]]
        if len(speech) * stride * self._model.output_step < self._model.clock.frames_in(LEAST_SPEECH_SECONDS):
            return None
        return float(np.log(np.exp(speech - speech.max(axis=1, keepdims=True)).sum(axis=1)).mean())

    def of_excerpt(self, raw: Features, first: int = 0) -> float | None:
        excerpt = raw[first : first + self.excerpt_frames]
        if is_silent(excerpt.main):
            return None
        (features,) = self._model.normalise([excerpt])
        scores = search_scores(self._model.unadapted(raw.streams).scorers, features)
        return self.of_scores(whole_table(scores))


def usual_uncertainty(model: AcousticModel, utterances: Iterable[Utterance]) -> float | None:
    """From the stored features of some of them, which are the same on any number of shards."""
    if not UncertaintyMeter.suits(model):
        return None
    by_key = {utterance.key: utterance for utterance in utterances}
    some = (model.split(stored_matrix(by_key[key])) for key in shuffled(list(by_key))[:MEASURED_UTTERANCES])
    measured = [value for value in map(UncertaintyMeter(model).of_excerpt, some) if value is not None]
    return round(float(np.mean(measured)), 3) if measured else None


class MismatchWatch:
    """With no `usual` uncertainty, as for older models, it says nothing."""

    def __init__(self, model: AcousticModel, usual: float | None) -> None:
        self._model = model
        self._usual = usual
        self._meter = UncertaintyMeter(model) if usual is not None else None
        self._recent: deque[float] = deque(maxlen=REMEMBERED_EXCERPTS)
        self._unmeasured_seconds = 0.0
        self._lock = threading.Lock()

    def _is_due(self, frames: int) -> bool:
        """Whether to measure the next so many frames."""
        self._unmeasured_seconds += frames * self._model.clock.shift_seconds
        return len(self._recent) < FIRST_EXCERPTS or self._unmeasured_seconds >= SECONDS_BETWEEN

    def _warn(self) -> None:
        remedy = "Add some transcribed recordings like these to the training speech"
        if not any(stream.name == Encoded.name for stream in self._model.streams):
            remedy += ", or train with `--system pretrained`, which copes with far more"
        cause = "this audio is far from what the model was trained on, so expect many errors"
        log.warning("warning: %s. It may be another room, channel, language or kind of speech. %s.", cause, remedy)

    def _note(self, uncertainty: float | None) -> None:
        with self._lock:
            if uncertainty is None or self._usual is None or not self._meter:
                return
            self._unmeasured_seconds = 0.0
            self._recent.append(uncertainty)
            if np.mean(self._recent) > self._usual + FAR + CHANCE / len(self._recent) ** 0.5:
                self._meter = None
                self._warn()

    def hear(self, raw: Features, but: Sequence[Interval] = ()) -> None:
        """`but` for the excerpts that hold these sounds, which are no speech."""
        has_every_stream = len(raw.streams) == len(self._model.streams)  # With fewer, other scorers would judge.
        if not (meter := self._meter) or not has_every_stream:
            return
        for first in range(0, len(raw), meter.excerpt_frames):
            start, end = (frame * self._model.clock.shift_seconds for frame in (first, first + meter.excerpt_frames))
            if any(sound.start < end and start < sound.end for sound in but):
                continue
            if self._meter and self._is_due(min(meter.excerpt_frames, len(raw) - first)):
                self._note(meter.of_excerpt(raw, first))

    def hear_scores(self, table: Array) -> None:
        """For a live stream, whose scores are at hand."""
        if (meter := self._meter) and self._is_due(len(table) * self._model.output_step):
            self._note(meter.of_scores(table))
