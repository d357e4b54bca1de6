"""A convolutional network that gives scaled likelihoods of the tied states. Recognition needs only its arrays.

A stem takes five frames to one *step* of three. Each block adds to its input a depthwise convolution over steps,
normalised and passed through a feed-forward layer. The head gives the step's three frames back.
"""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from dwell.arrays import Array, divide_up, floats
from dwell.checks import check_array, require
from dwell.compiled import helper, kernel
from dwell.compiled.lanes import LANES, load, store
from dwell.io.files.array_folders import prefixed, under
from dwell.models.products import (
    BATCH_ROWS,
    PLAIN,
    RECTIFIED,
    SQUARED,
    Matrix,
    Scratch,
    aligned,
    multiply,
    multiply_into,
)
from dwell.models.scorer import Reach, Scorer, StreamScorer

STEP = 3
STEM_FRAMES = 5  # A step's own, and one to either side.
# A network's scores spread less than the mixtures' do; this puts both on one scale.
NETWORK_SCALE = 2.0
EPSILON = 1e-5


@kernel
def _stack_frames(features: Array, firsts: Array, stacked: int, rows: Array) -> None:
    last = len(features) - 1
    for step in range(len(firsts)):
        for place in range(STEM_FRAMES):
            frame = features[min(max(firsts[step] - 1 + place, 0), last)]
            part = rows[step, place * stacked :]
            for i in range(stacked):
                part[i] = frame[i]
        slow = features[min(firsts[step] + 1, last), stacked:]
        part = rows[step, STEM_FRAMES * stacked :]
        for i in range(len(slow)):
            part[i] = slow[i]


def stem_inputs(features: Array, firsts: Array, stacked: int) -> Array:
    """For steps that begin at `firsts`. Columns past `stacked` change slowly, and are taken from one frame."""
    rows = np.empty((len(firsts), features.shape[1] + (STEM_FRAMES - 1) * stacked), np.float32)
    _stack_frames(np.ascontiguousarray(features), firsts, stacked, rows)
    return rows


@helper
def _convolve(values: Array, taps: Array, ahead: int, first_step: int, out: Array) -> None:
    """For the steps from `first_step` on. Those beyond the ends count as zero."""
    steps, width = values.shape
    for t in range(len(out)):
        row = out[t]
        first = first_step + t + ahead + 1 - len(taps)
        for i in range(width):
            row[i] = 0
        for tap in range(max(0, -first), min(len(taps), steps - first)):
            source = values[first + tap]
            weights = taps[tap]
            for i in range(width):
                row[i] += source[i] * weights[i]


@helper
def _normalise(values: Array, out: Array) -> None:
    """Each row to a mean square of 1."""
    for t in range(len(values)):
        row = values[t]
        normalised = out[t]
        square = np.float32(0)
        for i in range(len(row)):
            square += row[i] * row[i]
        scale = np.float32(1 / np.sqrt(square / len(row) + EPSILON))
        for i in range(len(row)):
            normalised[i] = row[i] * scale


@helper
def _add(values: Array, more: Array, out: Array) -> None:
    """`out` may be `values`, so LLVM would not vectorise this by itself."""
    for t in range(len(out)):
        row = out[t]
        left = values[t]
        right = more[t]
        for block in range(len(row) // LANES):
            store(row, block * LANES, load(left, block * LANES) + load(right, block * LANES))
        for i in range(len(row) // LANES * LANES, len(row)):
            row[i] = left[i] + right[i]


class _Blocks(NamedTuple):
    """Each array has the blocks along its first axis."""

    ahead: Array
    taps: Array
    up: Matrix
    down: Matrix


def _stacked(matrices: list[Matrix]) -> Matrix:
    panels, scales, bias, rows, columns = zip(*matrices, strict=True)
    return Matrix(aligned(np.array(panels)), np.array(scales), np.array(bias), rows[0], columns[0])


@helper
def _one_of(stacked: Matrix, block: int) -> Matrix:
    return Matrix(stacked.panels[block], stacked.scales[block], stacked.bias[block], stacked.rows, stacked.columns)


class _Room(NamedTuple):
    mixed: Array  # Steps by the blocks' width. At the end it holds their result.
    # A batch of steps, outside a feed-forward layer and inside it.
    narrow: Array
    wide: Array
    scratch: Scratch


@kernel
def _run_blocks(blocks: _Blocks, layers: Array, first_new: int, room: _Room) -> int:
    """`layers` holds each block's input and the last one's output, or else it has one layer that serves for all.

    The first block's input is new from step `first_new` on. Returns the first step whose output has changed.
    """
    first = first_new
    for block in range(len(blocks.ahead)):
        first = max(first - blocks.ahead[block], 0)
        source = layers[min(block, len(layers) - 1)]
        target = layers[min(block + 1, len(layers) - 1)]
        _convolve(source, blocks.taps[block], blocks.ahead[block], first, room.mixed[first:])
        for batch in range(first, len(source), BATCH_ROWS):
            end = min(batch + BATCH_ROWS, len(source))
            narrow = room.narrow[: end - batch]
            wide = room.wide[: end - batch]
            _normalise(room.mixed[batch:end], narrow)
            multiply_into(narrow, _one_of(blocks.up, block), SQUARED, wide, room.scratch)
            multiply_into(wide, _one_of(blocks.down, block), PLAIN, narrow, room.scratch)
            _add(source[batch:end], narrow, target[batch:end])
    _normalise(layers[-1, first:], room.mixed[first:])
    return first


@dataclass(frozen=True, eq=False, repr=False)
class ConvolutionalNetwork(Scorer):
    kind = "convolution"
    posterior_scale = 1 / NETWORK_SCALE
    step = STEP
    outputs_in_a_step: ClassVar[int] = STEP  # That it is trained on.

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
        return (len(self.weights["stem"]) - len(self.input_scale)) // (STEM_FRAMES - 1)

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
        up = [Matrix.of(weights[f"up.{block}"], weights[f"up_bias.{block}"]) for block in blocks]
        down = [Matrix.of(weights[f"down.{block}"]) for block in blocks]
        return _Blocks(self.ahead, taps=aligned(np.array(taps)), up=_stacked(up), down=_stacked(down))

    def stem(self, frames: Array, first: int = 0) -> Array:
        """The steps from frame `first` on."""
        step_starts = np.arange(first, len(frames), STEP)
        return multiply(stem_inputs(frames, step_starts, self.stacked), self._matrices["stem"])

    def _head(self, layers: Array, first_new: int = 0) -> Array:
        """Steps by outputs by the last layer's inputs."""
        blocks = self._blocks
        widest = max(blocks.up.rows, blocks.up.columns)
        room = _Room(
            mixed=np.empty(layers.shape[1:], np.float32),
            narrow=np.empty((BATCH_ROWS, blocks.up.rows), np.float32),
            wide=np.empty((BATCH_ROWS, blocks.up.columns), np.float32),
            scratch=Scratch.of(widest, widest),
        )
        first = _run_blocks(blocks, layers, first_new, room)
        head = multiply(room.mixed[first:], self._matrices["head"], RECTIFIED)
        return head.reshape(len(head), self.outputs_in_a_step, -1)

    def scores_after_stem(self, layers: Array, first_new: int = 0) -> Array:
        """The `step_scores` of the steps that have changed. The arguments are as for `_run_blocks`."""
        head = self._head(layers, first_new)
        if self.output_step > 1:  # The last layer is linear, so this gives the mean of the frames' scores.
            head = np.einsum("sfi->si", head) / np.float32(self.outputs_in_a_step)
        return multiply(head.reshape(-1, head.shape[-1]), self._matrices["out"])

    def step_scores(self, frames: Array) -> Array:
        return self.scores_after_stem(self.stem(frames)[None])[: divide_up(len(frames), self.output_step)]

    def log_likelihoods(self, frames: Array) -> Array:
        head = self._head(self.stem(frames)[None])
        return multiply(head.reshape(-1, head.shape[-1])[: len(frames)], self._matrices["out"])

    def for_stream(self) -> StreamScorer:
        return _RunningNetwork(self)

    def _shapes(self, width: int) -> dict[str, tuple[int, ...]]:
        """What each of the weights must have, given the sizes that some of them show."""
        inner = len(self.weights["stem_bias"])
        narrow = len(self.weights["out"])
        wide = len(self.weights["up_bias.0"])
        shapes: dict[str, tuple[int, ...]] = {
            "stem": (width + (STEM_FRAMES - 1) * self.stacked, inner),
            "stem_bias": (inner,),
            "head": (inner, self.outputs_in_a_step * narrow),
            "head_bias": (self.outputs_in_a_step * narrow,),
            "out": (narrow, len(self.log_priors)),
            "out_bias": (len(self.log_priors),),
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


@dataclass(frozen=True, eq=False, repr=False)
class StepNetwork(ConvolutionalNetwork):
    """A search gets a step's frames merged into one row. Its units have two states, and may end before the second."""

    kind = "steps"
    output_step = STEP


class _RunningNetwork(StreamScorer):
    """It keeps each block's recent input, so that only the steps that new frames change are computed again."""

    def __init__(self, network: ConvolutionalNetwork) -> None:
        super().__init__(network)
        self._network = network
        self._layers = np.zeros((len(network.ahead) + 1, 0, len(network.weights["stem_bias"])), np.float32)

    def _scores_from(self, frames: Array, first: int) -> Array:
        network = self._network
        # The stem's earliest step that lacked a frame. It is what kept frame `first` from being settled.
        first_new = first // STEP + int(network.ahead.sum()) if first else 0
        layers = np.empty((len(self._layers), divide_up(len(frames), STEP), self._layers.shape[2]), np.float32)
        layers[:, : self._layers.shape[1]] = self._layers
        layers[0, first_new:] = network.stem(frames, first_new * STEP)
        self._layers = layers
        table = network.scores_after_stem(layers, first_new)
        first_changed = layers.shape[1] * STEP // network.output_step - len(table)
        end = divide_up(len(frames), network.output_step)
        return table[first // network.output_step - first_changed : end - first_changed]

    def _forget(self, frames: int) -> None:
        super()._forget(frames)
        self._layers = self._layers[:, frames // STEP :]
