"""Speaker transforms by feature-space maximum likelihood linear regression (fMLLR).

They stay near the identity when there is little speech.
"""

import numpy as np

from dwell.arrays import Array, divide_up, floats
from dwell.features.transforms import apply_affine, estimate_transform, weighted_scatters
from dwell.models.mixtures import Mixtures

PAUSE_WEIGHT = 0.05
# The model's own distribution counts as this many frames; by itself it gives the identity.
PRIOR_FRAMES = 150.0
LEAST_FRAMES = 100.0
MOST_FRAMES = 15000  # More would not change the transform.


class Fmllr:
    def __init__(self, mixtures: Mixtures) -> None:
        self.mixtures = mixtures
        width = mixtures.means.shape[1]
        self.width = width
        weights = (mixtures.weights / mixtures.states)[:, None] / mixtures.variances
        means = _extended(mixtures.means)
        self._prior_linear = (weights * mixtures.means).T.astype(np.float64) @ means
        self._prior_scatters = weighted_scatters(means, floats(weights))
        self._prior_scatters[:, range(width), range(width)] += weights.T @ mixtures.variances

    @property
    def identity(self) -> Array:
        return np.eye(self.width, self.width + 1, dtype=np.float32)

    def estimate(
        self, frames: Array, states: Array, is_speech: Array, current: Array, prior: float = PRIOR_FRAMES
    ) -> Array:
        """[A b] for unadapted `frames` aligned to `states`. The `current` transform only picks the Gaussians."""
        if is_speech.sum() < LEAST_FRAMES:
            return self.identity
        # Every twentieth pause frame stands in for all of them at a low weight.
        stands_for_pauses = np.arange(len(frames)) % round(1 / PAUSE_WEIGHT) == 0
        used = np.flatnonzero(is_speech | stands_for_pauses)
        used = used[:: divide_up(len(used), MOST_FRAMES)]
        best = self.mixtures.assign(apply_affine(frames[used], current), states[used]).best
        precisions = 1 / self.mixtures.variances[best]
        extended = _extended(frames[used])
        scatters = weighted_scatters(extended, precisions) + prior * self._prior_scatters
        linear = (precisions * self.mixtures.means[best]).T.astype(np.float64) @ extended + prior * self._prior_linear
        transform = estimate_transform(len(used) + prior, scatters, linear)
        return floats(transform) if np.isfinite(transform).all() else self.identity


def _extended(vectors: Array) -> Array:
    return np.hstack([vectors, np.ones((len(vectors), 1), np.float32)])
