"""The fuzzy vector-quantised HMM's emissions: log b = sum over codewords of u_k log b_k."""

from dataclasses import dataclass

import numpy as np

from dwell.arrays import Array, floats
from dwell.models.scores import Scores, filled_scores

NEAREST = 4
FUZZINESS = 1.25
# Discrete log-probabilities span less than Gaussian ones; this lets both use the same beams.
SCORE_SCALE = 2.5


def squared_distances(points: Array, codewords: Array) -> Array:
    return np.asarray((points**2).sum(axis=1)[:, None] - 2 * points @ codewords.T + (codewords**2).sum(axis=1))


@dataclass(frozen=True)
class FuzzyVq:
    """Codebook c is rows `starts[c]` to `starts[c + 1]` of `codewords`. It sees `features * scales[c]`."""

    starts: Array
    scales: Array
    codewords: Array
    log_probabilities: Array  # states x codewords

    @property
    def states(self) -> int:
        return len(self.log_probabilities)

    def memberships(self, features: Array) -> Array:
        """Frames by codewords: in each codebook the nearest few share a total of 1, as in fuzzy c-means."""
        result = np.zeros((len(features), len(self.codewords)), np.float32)
        for scale, first, last in zip(self.scales, self.starts, self.starts[1:], strict=False):
            used = scale > 0
            distances = squared_distances(features[:, used] * scale[used], self.codewords[first:last, used])
            rows = np.arange(len(features))
            nearest = []
            near = []
            for _ in range(min(NEAREST, last - first)):
                nearest.append(distances.argmin(axis=1))
                near.append(np.maximum(distances[rows, nearest[-1]], 1e-6))
                distances[rows, nearest[-1]] = np.inf
            shares = (near[0] / np.array(near)) ** (1 / (FUZZINESS - 1))
            result[rows, first + np.array(nearest)] = shares / shares.sum(axis=0)
        return result

    def scores(self, features: Array, needed: Array | None = None) -> Scores:
        """Only the states in `needed`, if it is given, are scored."""
        memberships = self.memberships(features) * np.float32(SCORE_SCALE)
        if needed is None:
            return filled_scores(memberships @ self.log_probabilities.T)
        table = np.empty((len(features), self.states), np.float32)
        table[:, needed] = floats(memberships @ self.log_probabilities[needed].T)
        return filled_scores(table)
