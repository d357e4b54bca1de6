"""The feed-forward network that `hybrid` has in model folders before format 5. Nothing trains one."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dwell.arrays import Array
from dwell.checks import check_array, require
from dwell.io.files.array_folders import under
from dwell.models.convolution import NETWORK_SCALE
from dwell.models.scorer import Reach, Scorer

# Each input frame already spans nine, so these reach 13 frames to either side.
OFFSETS = np.array([-9, -6, -3, 0, 3, 6, 9])


@dataclass(frozen=True, eq=False, repr=False)
class FeedForwardNetwork(Scorer):
    kind = "feed-forward"
    posterior_scale = 1 / NETWORK_SCALE

    input_scale: Array
    log_priors: Array
    layers: list[Array]  # Rectified, but for the last. The last row of each matrix is its bias.

    @property
    def states(self) -> int:
        return len(self.log_priors)

    @property
    def reach(self) -> Reach:
        return Reach(before=-int(OFFSETS[0]), after=int(OFFSETS[-1]))

    @property
    def state_log_priors(self) -> Array:
        return self.log_priors

    def log_likelihoods(self, frames: Array) -> Array:
        context_rows = np.clip(np.arange(len(frames))[:, None] + OFFSETS, 0, len(frames) - 1)
        values = (frames * self.input_scale)[context_rows].reshape(len(frames), -1)
        *hidden_layers, last_layer = self.layers
        for layer in hidden_layers:
            values = values @ layer[:-1]
            values += layer[-1]
            np.maximum(values, 0, out=values)
        values = values @ last_layer[:-1]
        values += last_layer[-1] - self.log_priors
        # Segmental and sequential searches compare frames, so keep them on one level.
        values -= values.max(axis=1, keepdims=True)
        return np.asarray(values * np.float32(NETWORK_SCALE))

    def check(self, width: int) -> None:
        check_array("input_scale", self.input_scale, np.float32, (width,))
        check_array("log_priors", self.log_priors, np.float32, (None,))
        inputs = len(OFFSETS) * width
        for layer in self.layers:
            check_array("a layer", layer, np.float32, (inputs + 1, None))
            inputs = layer.shape[1]
        require(self.layers and inputs == self.states, "the network scores other states than the tree has")

    def arrays(self) -> dict[str, Array]:
        return super().arrays() | {f"layer.{index}": layer for index, layer in enumerate(self.layers)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], settings: dict[str, Any]) -> Self:
        layers = list(under("layer", arrays).values())
        return cls(arrays["input_scale"], arrays["log_priors"], layers, **settings)
