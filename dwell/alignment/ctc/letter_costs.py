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
POWER = 0.5  # Of the posteriors.
ANY_LETTER_NATS = 1.2  # For a letter of speech that has no text.
FILLER_NATS = 0.02  # So that a pause is preferred where nothing is heard.
LETTER_STAY_CHANCE = 0.6
BLANK_STAY_CHANCE = 0.75
SPEECH_SECONDS = 0.1  # So near to a letter there is speech.


class LetterCostScorer(FrameCostScorer):
    """The table has a column for each letter, then the blank, the pause and any speech."""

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
        columns = self.columns[label_of(np.array(symbols))].ravel()[:-1]
        return np.asarray(columns[(columns != self.pause) | (np.arange(len(columns)) % 2 == 0)])

    def filler_scores(self, scores: Array, free_share: float) -> Array:
        return scores[:, self.anything]

    def frame_costs(self, raw: Features, features: Features) -> FrameCosts:
        scorer = self.model.scorers[0]
        table = np.zeros((len(raw), self.anything + 1), np.uint8)
        is_letter = np.zeros(len(raw), bool)
        for first in range(0, len(raw), BLOCK_FRAMES):
            rows = slice(first, min(first + BLOCK_FRAMES, len(raw)))
            scores = block_likelihoods(self.model.scorers, features, rows.start, rows.stop) * scorer.posterior_scale
            silent = np.logaddexp(scores[:, BLANK], scores[:, DELIMITER])
            scores = np.column_stack([scores[:, FIRST_LETTER + FIRST_SPEECH_LABEL :], silent, silent])
            nats = POWER * (scores.max(axis=1, keepdims=True) - scores)
            anything = np.minimum(nats[:, -1], ANY_LETTER_NATS) + FILLER_NATS
            table[rows] = np.minimum(np.column_stack([nats, anything]) / NATS_IN_A_STEP + 0.5, 255)
            is_letter[rows] = nats[:, -1] > 0
        is_speech = sums_nearby(is_letter[:, None].astype(np.float32), self.model.clock.frames_in(SPEECH_SECONDS)) > 0.5
        decibels = self.model.streams[0].front_end.decibels(raw.main)
        return FrameCosts(table, np.zeros(len(raw), np.uint8), is_speech[:, 0] & is_above_noise(decibels))
