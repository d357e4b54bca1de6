"""How well confidences tell which words are right."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.scoring.edits import align_tokens

BINS = 10


class ConfidenceBin(NamedTuple):
    """The words whose confidence lies in one tenth of the range."""

    words: int
    confidence: float  # Their mean.
    share_right: float


def confidence_bins(confidences: Array, are_right: Array) -> list[ConfidenceBin]:
    """Those that are not empty."""
    numbers = np.minimum((confidences * BINS).astype(int), BINS - 1)
    return [
        ConfidenceBin(int(inside.sum()), float(confidences[inside].mean()), float(are_right[inside].mean()))
        for inside in (numbers == number for number in np.unique(numbers))
    ]


def calibration_error(confidences: Array, are_right: Array) -> float:
    """The expected calibration error: how far a word's bin is from being right as often as it says."""
    bins = confidence_bins(confidences, are_right)
    return sum(each.words * abs(each.confidence - each.share_right) for each in bins) / max(len(confidences), 1)


def judged_words(
    references: Mapping[str, Sequence[str]], recognised: Mapping[str, Sequence[tuple[str, float]]]
) -> tuple[Array, Array]:
    """For each recognised word: its confidence, and whether it is right."""
    confidences: list[float] = []
    are_right: list[bool] = []
    for key, words in recognised.items():
        pairs = align_tokens(references[key], [label for label, _ in words])
        are_right += (said == found for said, found in pairs if found)
        confidences += (confidence for _, confidence in words)
    return np.array(confidences), np.array(are_right, bool)


def area_under_roc(confidences: Array, are_right: Array) -> float | None:
    """The chance that a right word has a higher confidence than a wrong one. None unless there are both."""
    right = confidences[are_right]
    wrong = np.sort(confidences[~are_right])
    if not len(right) or not len(wrong):
        return None
    ranks = np.searchsorted(wrong, right, "left") + np.searchsorted(wrong, right, "right")
    return float(ranks.mean() / 2 / len(wrong))
