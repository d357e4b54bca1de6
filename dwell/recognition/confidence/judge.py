"""From a piece's best path to the words that are given, each with its confidence."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.features.spectral import Filterbank
from dwell.features.streams import Features
from dwell.recognition.confidence.evidence import HeardPath, WordEvidence
from dwell.recognition.confidence.network_view import NetworkView
from dwell.recognition.confidence.sound import SoundCues, are_speech, sound_cues
from dwell.recognition.confidence.spans import Spans
from dwell.store.model_folder import BIAS, Calibration

LEAST_DRAFT_ODDS = 1.5  # A draft that is held back costs a moment, and one that is false must be taken back.


def log_odds(weights: Mapping[str, float], evidence: SoundCues | WordEvidence) -> Array:
    """Of a logistic regression. An array that has no weight counts for nothing."""
    factors = np.array([weights.get(name, 0.0) for name in evidence._fields])
    return np.asarray(weights.get(BIAS, 0.0) + factors @ np.array(evidence))


def probabilities(odds: Array) -> Array:
    return np.asarray((1 + np.tanh(odds / 2)) / 2)


class Findings(NamedTuple):
    """About each word of a piece's best path. What was not asked for, or cannot be had, is None."""

    cues: SoundCues | None = None
    evidence: WordEvidence | None = None
    rows: Spans | None = None

    def speech_odds(self, calibration: Calibration) -> Array:
        """As logarithms. It is empty if speech cannot be told from other sound."""
        return log_odds(calibration.speech, self.cues) if calibration.speech and self.cues else np.empty(0)

    def are_speech(self, calibration: Calibration, benefit: float) -> Array | None:
        odds = self.speech_odds(calibration)
        return are_speech(odds + benefit, self.rows) if len(odds) and self.rows else None

    def confidences(self, calibration: Calibration) -> Array | None:
        if not (calibration.confidence and self.evidence):
            return None
        return probabilities(log_odds(calibration.confidence, self.evidence))


def cues_of(heard: HeardPath, features: Features, view: NetworkView | None) -> SoundCues | None:
    """Only a model with a network on bands has them."""
    if view is None or Filterbank.name not in features.streams:
        return None
    return sound_cues(features.streams[Filterbank.name], heard.uncertainties, heard.rows)


def sounds_like_speech(frames: Array, view: NetworkView, calibration: Calibration, benefit: float) -> bool:
    """For frames in which no words have been found yet."""
    if not calibration.speech or not len(frames):
        return True
    whole = Spans(np.array([0]), np.array([len(frames)]))
    odds = log_odds(calibration.speech, sound_cues(frames, view.uncertainties(len(frames)), whole))
    return bool(odds[0] + benefit >= LEAST_DRAFT_ODDS)
