"""Frame costs from a CTC model. A word's letters have a blank between them, which may be left out."""

from collections.abc import Sequence

import numpy as np

from dwell.alignment.segmentation.frame_costs import (
    BLOCK_FRAMES,
    NATS_IN_A_STEP,
    FrameCosts,
    FrameCostScorer,
    block_likelihoods,
    is_above_noise,
)
from dwell.arrays import Array, integers
from dwell.features.standardising import sums_nearby
from dwell.features.streams import Features
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL, NOISE_LABEL, PAUSE_LABEL, label_of
from dwell.models.acoustic import AcousticModel
from dwell.models.ctc import BLANK, DELIMITER, FIRST_LETTER

# In nats for each frame, of which a step has two or three.
POWER = 0.12  # Of the posteriors. Where speech is unclear, even a letter's faintest chances say where it is.
FILLER_SHARE = 0.3  # Speech with no text costs this share of what a pause would.
FILLER_NATS = 0.02  # And this more, so that a pause is preferred where nothing is heard.
# The model passes over much that is mumbled. So words are drawn to any sound, from so many decibels over the floor.
SOUND_DECIBELS = (5.0, 15.0)
UNSPOKEN_SOUND_NATS = 0.12
SILENT_WORD_NATS = 0.3
LETTER_STATES = 2
LETTER_STAY_CHANCE = 0.4
BLANK_STAY_CHANCE = 0.7
SPEECH_SECONDS = 0.1  # So near to a letter there is speech.


class LetterCostScorer(FrameCostScorer):
    """The table has a column for each letter, then the blank, the pause and any speech."""

    doubting_power = 1.0

    def __init__(self, model: AcousticModel) -> None:
        self.model = model
        letters = len(model.units.names) - FIRST_SPEECH_LABEL
        self.blank, self.pause, self.anything = range(letters, letters + 3)
        labels = np.arange(len(model.units.names))
        self.columns = integers(np.column_stack([labels - FIRST_SPEECH_LABEL, np.full(len(labels), letters)]))
        self.columns[PAUSE_LABEL] = self.pause
        self.columns[NOISE_LABEL] = self.anything
        self.stay_chances = np.append(np.full(letters, LETTER_STAY_CHANCE), BLANK_STAY_CHANCE)

    def columns_of(self, symbols: Sequence[int]) -> Array:
        columns = self.columns[label_of(np.array(symbols))][:, [0] * LETTER_STATES + [1]]
        columns[columns[:, 0] == self.pause, 1:] = -1
        columns[-1, -1] = -1
        return np.asarray(columns[columns >= 0])

    def filler_scores(self, scores: Array, free_share: float) -> Array:
        return scores[:, self.anything]

    def _nats(self, features: Features, rows: slice) -> Array:
        """For each letter and the blank."""
        scorers = self.model.scorers
        scores = block_likelihoods(scorers, features, rows.start, rows.stop) * scorers[0].posterior_scale
        blank = np.logaddexp(scores[:, BLANK], scores[:, DELIMITER])
        scores = np.column_stack([scores[:, FIRST_LETTER + FIRST_SPEECH_LABEL :], blank])
        return np.asarray(POWER * (scores.max(axis=1, keepdims=True) - scores))

    def frame_costs(self, raw: Features, features: Features) -> FrameCosts:
        decibels = self.model.streams[0].front_end.decibels(raw.main)
        sound = np.interp(decibels - np.percentile(decibels, 5), SOUND_DECIBELS, (0, 1))
        table = np.zeros((len(raw), self.anything + 1), np.uint8)
        is_letter = np.zeros((len(raw), 1), np.float32)
        for first in range(0, len(raw), BLOCK_FRAMES):
            rows = slice(first, min(first + BLOCK_FRAMES, len(raw)))
            nats = self._nats(features, rows)
            pause = nats[:, self.blank] + UNSPOKEN_SOUND_NATS * sound[rows]
            filler = FILLER_SHARE * nats[:, self.blank] + UNSPOKEN_SOUND_NATS * sound[rows] + FILLER_NATS
            silence = SILENT_WORD_NATS * (1 - sound[rows])
            costs = np.column_stack([nats + silence[:, None], pause, filler + silence])
            table[rows] = np.minimum(costs / NATS_IN_A_STEP + 0.5, 255)
            is_letter[rows, 0] = nats[:, self.blank] > 0
        is_speech = sums_nearby(is_letter, self.model.clock.frames_in(SPEECH_SECONDS))[:, 0] > 0.5
        return FrameCosts(
            table, free=table[:, : self.pause].min(axis=1), is_speech=is_speech & is_above_noise(decibels)
        )
