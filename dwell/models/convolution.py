"""A convolutional network that gives scaled likelihoods of the tied states. Recognition needs only its arrays.

A stem takes five frames to one *step* of three. Each block adds to its input a depthwise convolution over steps,
normalised and passed through a feed-forward layer. The head gives the step's three frames back.
"""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from dwell.arrays import Array, divide_up, floats
from dwell.checks import check_array, require
from dwell.compiled import helper, kernel
from dwell.io.files.array_folders import prefixed, under
from dwell.models.products import PANEL, PLAIN, RECTIFIED, SQUARED, Matrix, aligned, multiply, multiply_into
from dwell.models.scorer import Reach, Scorer

STEP = 3
STEM_FRAMES = np.arange(-1, 4)  # From the step's first frame.
# A network's scores spread less than the mixtures' do; this puts both on one scale.
NETWORK_SCALE = 2.0
EPSILON = 1e-5


def stem_inputs(features: Array, firsts: Array, stacked: int) -> Array:
    """For steps that begin at `firsts`. Columns past `stacked` change slowly, and are taken from one frame."""
    frames = np.clip(firsts[:, None] + STEM_FRAMES, 0, len(features) - 1)
    return np.hstack([features[frames, :stacked].reshape(len(firsts), -1), features[frames[:, 2], stacked:]])


@helper
def _convolve(values: Array, taps: Array, ahead: int, out: Array) -> None:
    """Steps beyond the ends count as zero."""
    steps, width = values.shape
    for t in range(steps):
        row = out[t]
        first = t + ahead + 1 - len(taps)
        for i in range(width):
            row[i] = 0
        for tap in range(max(0, -first), min(len(taps), steps - first)):
            source = values[first + tap]
            weights = taps[tap]
            for i in range(width):
                row[i] += source[i] * weights[i]


@helper
def _normalise(values: Array) -> None:
    """Each row to a mean square of 1."""
    for t in range(len(values)):
        row = values[t]
        square = np.float32(0)
        for i in range(len(row)):
            square += row[i] * row[i]
        scale = np.float32(1 / np.sqrt(square / len(row) + EPSILON))
        for i in range(len(row)):
            row[i] *= scale


class _Blocks(NamedTuple):
    """Each has the blocks along its first axis."""

    ahead: Array
    taps: Array
    up: Array
    down: Array


@kernel
def _run_blocks(blocks: _Blocks, values: Array, mixed: Array, wide: Array, spare: Array) -> None:
    for block in range(len(blocks.ahead)):
        _convolve(values, blocks.taps[block], blocks.ahead[block], mixed)
        _normalise(mixed)
        multiply_into(mixed, blocks.up[block], SQUARED, 0, wide, spare)
        multiply_into(wide, blocks.down[block], PLAIN, 1, values, spare)
    _normalise(values)


@dataclass(frozen=True)
class ConvolutionalNetwork(Scorer):
    kind = "convolution"
    posterior_scale = 1 / NETWORK_SCALE
    step = STEP

    input_scale: Array
    log_priors: Array
    ahead: Array  # Steps that each block looks ahead.
    weights: dict[str, Array]  # stem, head and out, each with a _bias; and for block n, taps.n and so on.

    @property
    def states(self) -> int:
        return len(self.log_priors)

    @property
    def state_log_priors(self) -> Array:
        return self.log_priors

    @property
    def stacked(self) -> int:
        """The number of columns that the stem takes from each of its five frames."""
        return (len(self.weights["stem"]) - len(self.input_scale)) // (len(STEM_FRAMES) - 1)

    @functools.cached_property
    def stem_scale(self) -> Array:
        """`input_scale`, for each of the stem's inputs."""
        return np.asarray(stem_inputs(self.input_scale[None], np.zeros(1, int), self.stacked)[0])

    @property
    def reach(self) -> Reach:
        """In whole steps."""
        steps_ahead = int(self.ahead.sum())
        steps_behind = len(self.ahead) * (len(self.weights["taps.0"]) - 1) - steps_ahead
        return Reach(before=STEP * (steps_behind + 1), after=STEP * (steps_ahead + 1))

    @functools.cached_property
    def _matrices(self) -> dict[str, Matrix]:
        """The input's scale, the priors and the scores' scale are folded into the weights."""
        weights = self.weights
        scale = np.float32(NETWORK_SCALE)
        return {
            "stem": Matrix.of(weights["stem"] * self.stem_scale[:, None], weights["stem_bias"]),
            "head": Matrix.of(weights["head"], weights["head_bias"]),
            "out": Matrix.of(weights["out"] * scale, (weights["out_bias"] - self.log_priors) * scale),
        }

    @functools.cached_property
    def _blocks(self) -> _Blocks:
        weights = self.weights
        blocks = range(len(self.ahead))
        taps = [weights[f"taps.{block}"] for block in blocks]
        up = [Matrix.of(weights[f"up.{block}"], weights[f"up_bias.{block}"]).panels for block in blocks]
        down = [Matrix.of(weights[f"down.{block}"]).panels for block in blocks]
        return _Blocks(self.ahead, taps=aligned(np.array(taps)), up=aligned(np.array(up)), down=aligned(np.array(down)))

    def log_likelihoods(self, frames: Array) -> Array:
        return self.log_likelihoods_from(frames, first=0)

    def log_likelihoods_from(self, frames: Array, first: int) -> Array:
        step_starts = np.arange(divide_up(len(frames), STEP)) * STEP
        steps = multiply(stem_inputs(frames, step_starts, self.stacked), self._matrices["stem"])
        wide = np.empty((len(steps), len(self.weights["up_bias.0"])), np.float32)
        _run_blocks(self._blocks, steps, np.empty_like(steps), wide, np.empty(PANEL, np.float32))
        head = multiply(steps[first // STEP :], self._matrices["head"], RECTIFIED)
        by_frame = head.reshape(len(steps) * STEP - first, -1)
        return multiply(by_frame[: len(frames) - first], self._matrices["out"])

    def _shapes(self, width: int) -> dict[str, tuple[int, ...]]:
        """What each of the weights must have, given the sizes that some of them show."""
        inner = len(self.weights["stem_bias"])
        narrow = len(self.weights["out"])
        wide = len(self.weights["up_bias.0"])
        shapes: dict[str, tuple[int, ...]] = {
            "stem": (width + (len(STEM_FRAMES) - 1) * self.stacked, inner),
            "stem_bias": (inner,),
            "head": (inner, STEP * narrow),
            "head_bias": (STEP * narrow,),
            "out": (narrow, self.states),
            "out_bias": (self.states,),
        }
        for block in range(len(self.ahead)):
            shapes[f"taps.{block}"] = (len(self.weights["taps.0"]), inner)
            shapes[f"up.{block}"] = (inner, wide)
            shapes[f"up_bias.{block}"] = (wide,)
            shapes[f"down.{block}"] = (wide, inner)
        return shapes

    def with_states(self, states: Array) -> Self:
        last_layer = {"out": floats(self.weights["out"][:, states]), "out_bias": self.weights["out_bias"][states]}
        return dataclasses.replace(self, log_priors=self.log_priors[states], weights=self.weights | last_layer)

    def check(self, width: int) -> None:
        check_array("input_scale", self.input_scale, np.float32, (width,))
        check_array("log_priors", self.log_priors, np.float32, (None,))
        check_array("ahead", self.ahead, np.int32, (None,), low=0, high=100)
        require(0 < self.stacked <= width and len(self.ahead), "the stem or the blocks are missing")
        for name, shape in self._shapes(width).items():
            check_array(name, self.weights[name], np.float32, shape)
            require(self.weights[name].size, f"{name} is empty")

    def arrays(self) -> dict[str, Array]:
        return super().arrays() | prefixed("weights", self.weights)

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], settings: dict[str, Any]) -> Self:
        return cls(arrays["input_scale"], arrays["log_priors"], arrays["ahead"], under("weights", arrays), **settings)
