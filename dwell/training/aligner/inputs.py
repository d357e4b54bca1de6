"""What the aligner's Gaussians see: standardised cepstra with their deltas, then components of any encoder's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.features.splicing import cmvn_stats, delta_matrix
from dwell.features.standardising import LEAST_VARIANCE, LocalStandardising
from dwell.features.streams import Features

COMPONENTS = 60
# They are the quickest to change among so many principal ones. Slow ones tell sentences and speakers apart, and with
# them the model would learn any first alignment by heart.
CANDIDATES = 150
CHANGE_FRAMES = 10
MOST_FRAMES_FOR_COMPONENTS = 30_000


class Components(NamedTuple):
    mean: Array
    directions: Array  # frame's width x components. Along each, the frames have a variance of 1.

    @classmethod
    def of(cls, utterances: Sequence[Array]) -> "Components":
        stride = sum(map(len, utterances)) // MOST_FRAMES_FOR_COMPONENTS + 1
        frames = floats(np.vstack([utterance[::stride] for utterance in utterances]))
        mean = frames.mean(axis=0)
        deviations = frames.std(axis=0) + 1e-3
        standard = (frames - mean) / deviations
        variances, directions = np.linalg.eigh(np.asarray(standard.T @ standard, float) / len(frames))
        scaled = (directions / np.sqrt(np.maximum(variances, 1e-3)))[:, -CANDIDATES:] / deviations[:, None]
        steps = (floats(each[CHANGE_FRAMES::stride]) - each[:-CHANGE_FRAMES:stride] for each in utterances)
        changes = np.vstack(list(steps)) @ floats(scaled)
        _, quickest_last = np.linalg.eigh(np.asarray(changes.T @ changes, float))
        return cls(mean, floats(scaled @ quickest_last[:, -COMPONENTS:]))

    def apply(self, frames: Array) -> Array:
        return np.asarray((floats(frames) - self.mean) @ self.directions)


def _standardising(utterances: Sequence[Array]) -> LocalStandardising:
    width = utterances[0].shape[1]
    count = 1e-6
    sums = np.zeros(width)
    scatter = np.zeros(width)
    for frames in utterances:
        stats = cmvn_stats([frames], width)
        count += stats[0, -1]
        sums += stats[0, :-1]
        scatter += stats[1, :-1] - stats[0, :-1] ** 2 / max(stats[0, -1], 1)
    variance = np.maximum(scatter / count, LEAST_VARIANCE)
    return LocalStandardising(floats(sums / count), prior_variance=floats(variance), matrix=delta_matrix(width))


class Inputs:
    def __init__(self, utterances: Sequence[Features]) -> None:
        self.cepstra = _standardising([raw.main for raw in utterances])
        encoded = [frames for raw in utterances for frames in list(raw.streams.values())[1:]]
        self.encoder = Components.of(encoded) if encoded else None

    def of_speaker(self, utterances: Sequence[Features]) -> list[Array]:
        cepstra = self.cepstra.normalise([raw.main for raw in utterances])
        if not self.encoder:
            return cepstra
        encoded = (self.encoder.apply(list(raw.streams.values())[1]) for raw in utterances)
        return list(map(np.hstack, zip(cepstra, encoded, strict=True)))
