"""A convolutional network that gives scaled likelihoods of the tied states. Recognition needs only its arrays.

A stem takes five frames to one *step* of three. Each block adds to its input a depthwise convolution over steps,
normalised and passed through a feed-forward layer. The head gives the step's three frames back.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up, floats
from dwell.checks import check_array, require
from dwell.compiled import helper, kernel
from dwell.models.products import PANEL, PLAIN, RECTIFIED, SQUARED, Matrix, aligned, multiply, multiply_into
from dwell.models.scores import Scores, filled_scores

STEP = 3
STEM_FRAMES = np.arange(-1, 4)  # From the step's first frame.
# A network's scores spread less than the mixtures' do; this puts both on one scale.
NETWORK_SCALE = 2.0
EPSILON = 1e-5
BLOCK_PARTS = ("taps", "up", "up_bias", "down")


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
class Convolution:
    input_scale: Array
    log_priors: Array
    ahead: Array  # Steps that each block looks ahead.
    weights: dict[str, Array]  # stem, head and out, each with a _bias; and for block n, taps.n and so on.

    @property
    def states(self) -> int:
        return len(self.log_priors)

    @property
    def stacked(self) -> int:
        return (len(self.weights["stem"]) - len(self.input_scale)) // (len(STEM_FRAMES) - 1)

    @functools.cached_property
    def _matrices(self) -> dict[str, Matrix]:
        weights = self.weights
        scale = np.float32(NETWORK_SCALE)
        stem_scale = stem_inputs(self.input_scale[None], np.zeros(1, int), self.stacked).T
        return {
            "stem": Matrix.of(weights["stem"] * stem_scale, weights["stem_bias"]),
            "head": Matrix.of(weights["head"], weights["head_bias"]),
            "out": Matrix.of(weights["out"] * scale, (weights["out_bias"] - self.log_priors) * scale),
        }

    @functools.cached_property
    def _blocks(self) -> _Blocks:
        taps, up, up_bias, down = (
            [self.weights[f"{part}.{n}"] for n in range(len(self.ahead))] for part in BLOCK_PARTS
        )
        up, down = (
            [matrix.panels for matrix in packed] for packed in (map(Matrix.of, up, up_bias), map(Matrix.of, down))
        )
        return _Blocks(self.ahead, *(aligned(np.array(part)) for part in (taps, up, down)))

    @property
    def reach(self) -> tuple[int, int]:
        """The frames before and after a step that its scores depend on, in whole steps."""
        ahead = int(self.ahead.sum())
        behind = len(self.ahead) * (len(self.weights["taps.0"]) - 1) - ahead
        return STEP * (behind + 1), STEP * (ahead + 1)

    def log_likelihoods(self, features: Array, first: int = 0) -> Array:
        """On the mixtures' scale, and up to a constant for each frame, which no search can notice.

        Frames before `first`, a step's start, serve as context only.
        """
        require(
            features.shape[1:] == self.input_scale.shape, "the features are not those that the model was trained on"
        )
        matrices = self._matrices
        firsts = np.arange(divide_up(len(features), STEP)) * STEP
        values = multiply(stem_inputs(features, firsts, self.stacked), matrices["stem"])
        wide = np.empty((len(values), len(self.weights["up_bias.0"])), np.float32)
        _run_blocks(self._blocks, values, np.empty_like(values), wide, np.empty(PANEL, np.float32))
        frames = multiply(values[first // STEP :], matrices["head"], RECTIFIED).reshape(len(firsts) * STEP - first, -1)
        return multiply(frames[: len(features) - first], matrices["out"])

    def scores(self, features: Array, needed: Array | None = None) -> Scores:
        return filled_scores(self.log_likelihoods(floats(features)))

    def check(self, width: int, states: int) -> None:
        """That the arrays fit one another, features of `width` columns, and a tree of so many `states`."""
        check_array("input_scale", self.input_scale, np.float32, (width,))
        check_array("log_priors", self.log_priors, np.float32, (states,))
        check_array("ahead", self.ahead, np.int32, (None,), 0, 100)
        require(0 < self.stacked <= width and len(self.ahead), "the stem or the blocks are missing")
        inner = len(self.weights["stem_bias"])
        narrow = len(self.weights["out"])
        shapes: dict[str, tuple[int | None, ...]] = {
            "stem": (width + (len(STEM_FRAMES) - 1) * self.stacked, inner),
            "stem_bias": (inner,),
            "head": (inner, STEP * narrow),
            "head_bias": (STEP * narrow,),
            "out": (narrow, states),
            "out_bias": (states,),
        }
        taps = len(self.weights["taps.0"])
        wide = len(self.weights["up_bias.0"])
        sizes = (taps, inner), (inner, wide), (wide,), (wide, inner)
        for block in range(len(self.ahead)):
            shapes |= {f"{part}.{block}": size for part, size in zip(BLOCK_PARTS, sizes, strict=True)}
        for name, shape in shapes.items():
            check_array(name, self.weights[name], np.float32, shape)
            require(self.weights[name].size, f"{name} is empty")
