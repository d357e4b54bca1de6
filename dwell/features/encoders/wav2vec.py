"""The family of wav2vec 2.0, which includes XLS-R, MMS and HuBERT.

Baevski and others, "wav2vec 2.0: a framework for self-supervised learning of speech representations".
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from dwell.arrays import Array, divide_up, floats
from dwell.checks import require
from dwell.features.encoders.design import HIDDEN_SHIFT, SAMPLE_RATE, EncoderDesign, Weights

if TYPE_CHECKING:
    from dwell.features.encoders.checkpoint import Checkpoint
    from dwell.features.encoders.onnx_graph import GraphBuilder

# It brings speech at the standard level to a variance of about 1. The window's own variance could be a bang's.
TO_UNIT_VARIANCE = 20.0


def _position_weights(checkpoint: "Checkpoint") -> Weights:
    """They are stored as a direction and a length for each tap, under names that depend on PyTorch's version."""
    name = "encoder.pos_conv_embed.conv"
    if checkpoint.has(f"{name}.weight_g"):
        lengths = checkpoint.tensor(f"{name}.weight_g")
        directions = checkpoint.tensor(f"{name}.weight_v")
    else:
        lengths = checkpoint.tensor(f"{name}.parametrizations.weight.original0")
        directions = checkpoint.tensor(f"{name}.parametrizations.weight.original1")
    taps = directions * lengths / np.sqrt((directions**2).sum(axis=(0, 1), keepdims=True))
    return {"positions": taps, "positions_bias": checkpoint.tensor(f"{name}.bias")}


def _receptive_field(kernels: Sequence[int], strides: Sequence[int]) -> int:
    return 1 + sum((kernel - 1) * math.prod(strides[:number]) for number, kernel in enumerate(kernels))


@dataclass(frozen=True, kw_only=True)
class Wav2Vec(EncoderDesign):
    family = "wav2vec2"
    first_centre = 200
    has_outlying_frames = True
    layer_parts = {
        "attention_norm": "layer_norm",
        "query": "attention.q_proj",
        "key": "attention.k_proj",
        "value": "attention.v_proj",
        "attention_out": "attention.out_proj",
        "feed_norm": "final_layer_norm",
        "up": "feed_forward.intermediate_dense",
        "down": "feed_forward.output_dense",
        # Only in the models of MMS that were trained to recognise.
        "adapter_norm": "adapter_layer.norm",
        "adapter_down": "adapter_layer.linear_1",
        "adapter_up": "adapter_layer.linear_2",
    }
    strides: Sequence[int] = ()
    frame_samples: int = 400  # That a hidden frame is made of.
    normalises_over_time: bool = True  # In the first convolution alone. Otherwise each one normalises its frames.
    takes_unit_variance: bool = True

    @classmethod
    def of(cls, config: Mapping[str, Any], preprocessing: Mapping[str, Any]) -> Self:
        activations = {config.get(key, "gelu") for key in ("hidden_act", "feat_extract_activation")}
        require(activations == {"gelu"}, "its activation is not GELU")
        require(math.prod(config["conv_stride"]) == HIDDEN_SHIFT, "its frames are not 20 ms apart")
        require(preprocessing.get("sampling_rate", SAMPLE_RATE) == SAMPLE_RATE, "it does not take audio at 16 kHz")
        require(not config.get("add_adapter"), "it has further layers that thin its frames")
        require(not config.get("conv_pos_batch_norm"), "it has batch normalisation")
        return cls(
            width=config["hidden_size"],
            heads=config["num_attention_heads"],
            layers=config["num_hidden_layers"],
            normalises_first=config.get("do_stable_layer_norm", False),
            epsilon=config.get("layer_norm_eps", 1e-5),
            strides=config["conv_stride"],
            frame_samples=_receptive_field(config["conv_kernel"], config["conv_stride"]),
            normalises_over_time=config.get("feat_extract_norm", "group") == "group",
            takes_unit_variance=preprocessing.get("do_normalize", True),
        )

    @property
    def usual_layers(self) -> int:
        """The last ones turn back to the sound itself, or to one language's letters."""
        return int(divide_up(3 * self.layers, 4))

    def hidden_count(self, samples: int) -> int:
        return (samples - self.frame_samples) // HIDDEN_SHIFT + 1

    def stem_weights(self, checkpoint: "Checkpoint") -> Weights:
        weights = _position_weights(checkpoint)
        for number in range(len(self.strides)):
            layer = f"feature_extractor.conv_layers.{number}"
            weights |= checkpoint.part(f"{layer}.conv", f"stem{number}")
            if number == 0 or not self.normalises_over_time:
                weights |= checkpoint.part(f"{layer}.layer_norm", f"stem_norm{number}")
        if checkpoint.has("feature_projection.layer_norm.weight"):
            weights |= checkpoint.part("feature_projection.layer_norm", "projection_norm")
        weights |= checkpoint.part("feature_projection.projection", "projection")
        if not self.normalises_first:
            weights |= checkpoint.part("encoder.layer_norm", "first_norm")
        return weights

    def network_input(self, samples: Array) -> Array:
        gain = TO_UNIT_VARIANCE if self.takes_unit_variance else 1.0
        return floats((samples - samples.mean()) * gain)[None]

    def add_later_convolutions(self, graph: "GraphBuilder", frames: str) -> str:
        """To the frames of the first one, once those are normalised over time, if they are."""
        for number, stride in enumerate(self.strides):
            if number:
                frames = graph.strided(frames, f"stem{number}", stride)
            if not self.normalises_over_time:
                frames = graph.normalised(frames, f"stem_norm{number}")
            frames = graph.gelu(frames)
        return frames

    def add_stem(self, graph: "GraphBuilder", given: str) -> str:
        channels = graph.convolution(given, "stem0", strides=[self.strides[0]])
        if self.normalises_over_time:
            channels = graph.node("InstanceNormalization", channels, *graph.weight_and_bias("stem_norm0"))
        return self.add_projection(graph, self.add_later_convolutions(graph, graph.transposed(channels)))

    def add_projection(self, graph: "GraphBuilder", frames: str) -> str:
        """With the frames' positions."""
        if "projection_norm" in graph.weights:
            frames = graph.normalised(frames, "projection_norm")
        frames = graph.linear(frames, "projection")
        _, group_width, taps = graph.weights["positions"].shape
        positions = graph.convolution(
            graph.transposed(frames), "positions", pads=[taps // 2, (taps - 1) // 2], group=self.width // group_width
        )
        frames = graph.node("Add", frames, graph.transposed(graph.gelu(positions)))
        return frames if self.normalises_first else graph.normalised(frames, "first_norm")
