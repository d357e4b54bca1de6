"""What a table of scores says as posteriors: how sure each frame is, and how far it lies from the one before."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import helper, kernel
from dwell.models.scores import largest, quick_exp


class Posteriors(NamedTuple):
    """The table times the scale, plus the priors, has log posteriors, but for a constant in each frame."""

    table: Array
    scale: float
    log_priors: Array

    @classmethod
    def of(cls, table: Array, scale: float, log_priors: Array) -> "Posteriors":
        return cls(floats(table), float(scale), floats(log_priors))

    def distances(self) -> Array:
        """The total-variation distance of each frame from the one before it."""
        distances = np.empty(len(self.table), np.float32)
        _distances(self, np.zeros((2, self.table.shape[1]), np.float32), distances)
        return distances

    def uncertainties(self, stride: int) -> Array:
        """Minus the log posterior of each frame's likeliest state. One frame stands for `stride` of them."""
        uncertainties = np.empty(len(self.table), np.float32)
        _uncertainties(self, stride, np.empty(self.table.shape[1], np.float32), uncertainties)
        return uncertainties


@helper
def _unnormalised(posteriors: Posteriors, frame: int, out: Array) -> np.float32:
    """Into `out`, with the largest at 1. Returns their sum."""
    scores = posteriors.table[frame]
    for i in range(len(out)):
        out[i] = scores[i] * posteriors.scale + posteriors.log_priors[i]
    top = largest(out)
    total = np.float32(0)
    for i in range(len(out)):
        out[i] = quick_exp(out[i] - top)
        total += out[i]
    return total


@kernel
def _distances(posteriors: Posteriors, scratch: Array, distances: Array) -> None:
    scale_before = np.float32(0)
    for t in range(len(distances)):
        now = scratch[t & 1]
        before = scratch[~t & 1]
        distance = np.float32(0)
        scale = np.float32(1) / _unnormalised(posteriors, t, now)
        for i in range(len(now)):
            distance += abs(now[i] * scale - before[i] * scale_before)
        distances[t] = distance / 2
        scale_before = scale


@kernel
def _uncertainties(posteriors: Posteriors, stride: int, scratch: Array, out: Array) -> None:
    for t in range(len(out)):
        out[t] = out[t - 1] if t % stride else np.log(_unnormalised(posteriors, t, scratch))
