"""The small feed-forward network of `hybrid`, which gives scaled likelihoods of the tied states."""

from dataclasses import dataclass

import numpy as np

from dwell.arrays import Array
from dwell.models.convolution import NETWORK_SCALE

# Each input frame already spans nine, so these reach 130 ms to either side.
OFFSETS = np.array([-9, -6, -3, 0, 3, 6, 9])


def context_rows(frames: int) -> Array:
    """For each frame, the frames that make up its input."""
    return np.clip(np.arange(frames)[:, None] + OFFSETS, 0, frames - 1)


@dataclass(frozen=True)
class Network:
    """Rectified layers. The last row of each matrix is its bias."""

    input_scale: Array
    log_priors: Array
    layers: list[Array]

    def log_likelihoods(self, features: Array) -> Array:
        """On the mixtures' scale, and up to a constant for each frame, which no search can notice."""
        values = (features * self.input_scale)[context_rows(len(features))].reshape(len(features), -1)
        for layer in self.layers[:-1]:
            values = values @ layer[:-1]
            values += layer[-1]
            np.maximum(values, 0, out=values)
        values = values @ self.layers[-1][:-1]
        values += self.layers[-1][-1] - self.log_priors
        # Segmental and sequential searches compare frames, so keep them on one level.
        values -= values.max(axis=1, keepdims=True)
        return np.asarray(values * np.float32(NETWORK_SCALE))
