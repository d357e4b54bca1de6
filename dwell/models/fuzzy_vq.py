"""The scorer of the fuzzy vector-quantised (VQ) HMM: log b = sum over codewords of u_k log b_k."""

from dataclasses import dataclass

import numpy as np

from dwell.arrays import Array, floats
from dwell.checks import check_array, check_offsets
from dwell.models.scorer import Scorer
from dwell.models.scores import Scores, filled_scores

NEAREST = 4
FUZZINESS = 1.25
# Discrete log-probabilities span less than Gaussian ones; this lets both use the same beams.
SCORE_SCALE = 2.5


def squared_distances(points: Array, codewords: Array) -> Array:
    return np.asarray((points**2).sum(axis=1)[:, None] - 2 * points @ codewords.T + (codewords**2).sum(axis=1))


@dataclass(frozen=True, eq=False, repr=False)
class FuzzyVq(Scorer):
    """Codebook c is rows `starts[c]` to `starts[c + 1]` of `codewords`. It sees `frames * scales[c]`."""

    kind = "fuzzy-vq"

    starts: Array
    scales: Array
    codewords: Array
    log_probabilities: Array  # states x codewords

    @property
    def states(self) -> int:
        return len(self.log_probabilities)

    def memberships(self, frames: Array) -> Array:
        """Frames by codewords: in each codebook the nearest few share a total of 1, as in fuzzy c-means."""
        memberships = np.zeros((len(frames), len(self.codewords)), np.float32)
        rows = np.arange(len(frames))
        for scale, first, last in zip(self.scales, self.starts[:-1], self.starts[1:], strict=True):
            is_used = scale > 0
            distances = squared_distances(frames[:, is_used] * scale[is_used], self.codewords[first:last, is_used])
            nearest = []
            nearest_distances = []
            for _ in range(min(NEAREST, last - first)):
                codeword = distances.argmin(axis=1)
                nearest.append(codeword)
                nearest_distances.append(np.maximum(distances[rows, codeword], 1e-6))
                distances[rows, codeword] = np.inf
            shares = (nearest_distances[0] / np.array(nearest_distances)) ** (1 / (FUZZINESS - 1))
            memberships[rows, first + np.array(nearest)] = shares / shares.sum(axis=0)
        return memberships

    def _log_likelihoods_of(self, states: Array | slice, frames: Array) -> Array:
        memberships = self.memberships(frames) * np.float32(SCORE_SCALE)
        return floats(memberships @ self.log_probabilities[states].T)

    def log_likelihoods(self, frames: Array) -> Array:
        return self._log_likelihoods_of(slice(None), frames)

    def scores(self, frames: Array, needed: Array | None = None) -> Scores:
        if needed is None:
            return super().scores(frames)
        table = np.empty((len(frames), self.states), np.float32)
        table[:, needed] = self._log_likelihoods_of(needed, frames)
        return filled_scores(table)

    def check(self, width: int) -> None:
        check_offsets("the codebooks' starts", self.starts, len(self.codewords))
        check_array("scales", self.scales, np.float32, (len(self.starts) - 1, width))
        check_array("codewords", self.codewords, np.float32, (None, width))
        check_array("log_probabilities", self.log_probabilities, np.float32, (None, len(self.codewords)))
