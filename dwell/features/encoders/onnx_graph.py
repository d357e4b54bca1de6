"""Build an encoder's graph for ONNX Runtime from its weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from dwell.arrays import Array
from dwell.features.encoders.design import GROUP_INPUTS, INPUT, EncoderDesign, Weights
from dwell.features.encoders.wav2vec import Wav2Vec

# Without the VNNI instructions, an x86 processor adds two products in 16 bits. With weights of 7 bits that cannot
# overflow, so every processor gives the same sums.
LARGEST_WEIGHT = 63
LARGEST_PAIR = 127  # Nor can it if each two neighbours sum to no more than this, which leaves a bit more for each.
_RUNTIMES_OWN = "com.microsoft"  # The domain of ONNX Runtime's fused operators.
_OPERATOR_SETS = {"": 17, _RUNTIMES_OWN: 1}
_FILE_FORMAT = 8
_TIME_AXIS = 1
_TO_THE_END = 2**62


class GraphBuilder:
    """Values are known by their names. A method adds nodes, and returns the name of their result."""

    def __init__(self, design: EncoderDesign, weights: Weights, in_integers: bool, takes_groups: bool = True) -> None:
        self.weights = weights
        self._design = design
        self._in_integers = in_integers
        self.linear_inputs: dict[str, str] = {}  # By the name of the weights.
        self._standard: dict[str, str] = {}
        self._levelled: dict[str, tuple[str, str]] = {}
        given = helper.make_tensor_value_info(INPUT, TensorProto.FLOAT, [1, "channels", "time"])
        groups = [
            helper.make_tensor_value_info(name, TensorProto.INT64, [name]) for name in GROUP_INPUTS if takes_groups
        ]
        self._model = helper.make_model(
            helper.make_graph(nodes=[], name="encoder", inputs=[given, *groups], outputs=[]),
            opset_imports=[helper.make_opsetid(domain, version) for domain, version in _OPERATOR_SETS.items()],
            ir_version=_FILE_FORMAT,
        )
        self._graph = self._model.graph

    def constant(self, values: Array) -> str:
        name = f"constant{len(self._graph.initializer)}"
        self._graph.initializer.append(numpy_helper.from_array(values, name))
        return name

    def weight(self, name: str) -> str:
        return self.constant(self.weights[name])

    def weight_and_bias(self, name: str) -> list[str]:
        """A bias that is missing is left out."""
        return [self.weight(each) for each in (name, f"{name}_bias") if each == name or each in self.weights]

    def node(self, operator: str, *inputs: str, **attributes: Any) -> str:
        name = f"value{len(self._graph.node)}"
        self._graph.node.append(helper.make_node(operator, inputs, [name], **attributes))
        return name

    def gelu(self, values: str) -> str:
        return self.node("Gelu", values, domain=_RUNTIMES_OWN)

    def transposed(self, values: str) -> str:
        return self.node("Transpose", values, perm=[0, 2, 1])

    def convolution(self, channels: str, name: str, **attributes: Any) -> str:
        return self.node("Conv", channels, *self.weight_and_bias(name), **attributes)

    def normalised(self, frames: str, name: str) -> str:
        return self.node("LayerNormalization", frames, *self.weight_and_bias(name), epsilon=self._design.epsilon)

    def strided(self, frames: str, name: str, stride: int) -> str:
        """A convolution over frames, as a product with each window's frames side by side. That runs in integers."""

        def every_stride(first: int, left_out: int) -> str:
            bounds = (first, -left_out or _TO_THE_END, _TIME_AXIS, stride)
            return self.node("Slice", frames, *(self.constant(np.array([bound], np.int64)) for bound in bounds))

        taps = self.weights[name].shape[2]
        windows = self.node("Concat", *(every_stride(tap, taps - 1 - tap) for tap in range(taps)), axis=2)
        return self.linear(windows, name)

    def linear(self, frames: str, name: str, is_exact: bool = False) -> str:
        """Its matrix is outputs by inputs, and perhaps by taps."""
        matrix = self.weights[name].T.reshape(-1, len(self.weights[name]))
        bias = self.weights.get(f"{name}_bias", np.zeros(matrix.shape[1], np.float32))
        self.linear_inputs[name] = frames
        if is_exact or not self._in_integers:
            return self.node("Add", self.node("MatMul", frames, self.constant(matrix)), self.constant(bias))
        if not self._design.has_outlying_frames:
            return self._product_in_integers(frames, matrix, self.constant(bias))
        if (spread := self.weights.get(f"{name}_input_spread")) is not None:
            mean = self.weights.get(f"{name}_input_mean", np.zeros_like(spread))
            frames = self._standardised(frames, mean, spread)
            matrix, bias = matrix * spread[:, None], bias + mean @ matrix
        levelled, peaks = self._at_one_level(frames)
        return self.node(
            "Add", self.node("Mul", self._product_in_integers(levelled, matrix), peaks), self.constant(bias)
        )

    def _product_in_integers(self, frames: str, matrix: Array, *bias: str) -> str:
        scales = np.abs(matrix).max(axis=0) / LARGEST_WEIGHT + 1e-12
        if self._design.has_outlying_frames:
            pairs = matrix[:-1:2] + matrix[1::2]
            scales = np.abs(np.vstack([matrix, pairs])).max(axis=0) / LARGEST_PAIR + 1e-12
        rounded = self.constant(np.rint(matrix / scales).astype(np.int8))
        no_zero_point = ""
        return self.node(
            "DynamicQuantizeMatMul", frames, rounded, self.constant(scales), no_zero_point, *bias, domain=_RUNTIMES_OWN
        )

    def _standardised(self, frames: str, mean: Array, spread: Array) -> str:
        if frames not in self._standard:
            centred = self.node("Sub", frames, self.constant(mean)) if mean.any() else frames
            self._standard[frames] = self.node("Mul", centred, self.constant(1 / spread))
        return self._standard[frames]

    def _at_one_level(self, frames: str) -> tuple[str, str]:
        """Each frame over its peak, and the peaks. The runtime rounds all the frames of a window on one scale."""
        if frames not in self._levelled:
            peaks = self.node("ReduceMax", self.node("Abs", frames), axes=[2])
            peaks = self.node("Add", peaks, self.constant(np.array(1e-9, np.float32)))
            self._levelled[frames] = self.node("Div", frames, peaks), peaks
        return self._levelled[frames]

    def serialised(self, outputs: Sequence[str]) -> bytes:
        self._graph.output.extend(helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs)
        return bytes(self._model.SerializeToString())


def _add_layer(graph: GraphBuilder, design: EncoderDesign, frames: str, layer: str) -> str:
    def attention(values: str) -> str:
        projected = [graph.linear(values, f"{layer}.{part}") for part in ("query", "key", "value")]
        attended = graph.node("MultiHeadAttention", *projected, num_heads=design.heads, domain=_RUNTIMES_OWN)
        return graph.linear(attended, f"{layer}.attention_out")

    def feed_forward(values: str) -> str:
        return graph.linear(graph.gelu(graph.linear(values, f"{layer}.up")), f"{layer}.down")

    for half, norm in ((attention, f"{layer}.attention_norm"), (feed_forward, f"{layer}.feed_norm")):
        if design.normalises_first:
            frames = graph.node("Add", frames, half(graph.normalised(frames, norm)))
        else:
            frames = graph.normalised(graph.node("Add", frames, half(frames)), norm)
    if f"{layer}.adapter_norm" in graph.weights:
        narrow = graph.linear(graph.normalised(frames, f"{layer}.adapter_norm"), f"{layer}.adapter_down")
        frames = graph.node("Add", frames, graph.linear(graph.node("Relu", narrow), f"{layer}.adapter_up"))
    return frames


def _merged(graph: GraphBuilder, frames: str) -> str:
    """One frame for each group: the mean of its first and its last."""
    first, last = (graph.node("Gather", frames, places, axis=1) for places in GROUP_INPUTS[:2])
    return graph.node("Mul", graph.node("Add", first, last), graph.constant(np.array(0.5, np.float32)))


def encoder_graph(
    design: EncoderDesign, weights: Weights, outputs: int, in_integers: bool = True, merges: bool = True
) -> bytes:
    """It gives the hidden frames after each of the last `outputs` layers.

    If it `merges`, the later layers see one frame for each group. Each frame gets back what they add to its group's.
    """
    graph = GraphBuilder(design, weights, in_integers)
    frames = design.add_stem(graph, INPUT)
    after_each_layer = []
    unmerged_layers = design.unmerged_layers if merges else design.layers
    for number in range(unmerged_layers):
        frames = _add_layer(graph, design, frames, f"layer{number}")
        after_each_layer.append(frames)

    def for_each_frame(merged: str) -> str:
        return graph.node("Gather", merged, GROUP_INPUTS[2], axis=1)

    merged = _merged(graph, frames)
    details = graph.node("Sub", frames, for_each_frame(merged))
    for number in range(unmerged_layers, design.layers):
        merged = _add_layer(graph, design, merged, f"layer{number}")
        if number >= design.layers - outputs:
            after_each_layer.append(graph.node("Add", for_each_frame(merged), details))
    return graph.serialised(after_each_layer[-outputs:])


def measuring_graph(design: Wav2Vec, weights: Weights) -> tuple[bytes, dict[str, str]]:
    """It gives the input of each product. Also their names in it, by those of the weights."""
    graph = GraphBuilder(design, weights, in_integers=True, takes_groups=False)
    frames = design.add_stem(graph, INPUT)
    for number in range(design.layers):
        frames = _add_layer(graph, design, frames, f"layer{number}")
    return graph.serialised(list(dict.fromkeys(graph.linear_inputs.values()))), graph.linear_inputs


def ctc_model_graphs(design: Wav2Vec, weights: Weights, in_integers: bool = True) -> tuple[bytes, bytes]:
    """One for the convolutions after the first, and one from their frames to the model's own log posteriors."""
    stem = GraphBuilder(design, weights, in_integers, takes_groups=False)
    graph = GraphBuilder(design, weights, in_integers, takes_groups=False)
    frames = design.add_projection(graph, INPUT)
    for number in range(design.layers):
        frames = _add_layer(graph, design, frames, f"layer{number}")
    if design.normalises_first:
        frames = graph.normalised(frames, "last_norm")
    return (
        stem.serialised([design.add_later_convolutions(stem, INPUT)]),
        graph.serialised([graph.node("LogSoftmax", graph.linear(frames, "letters", is_exact=True))]),
    )
