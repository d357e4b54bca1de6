"""Whisper's encoder. Radford and others, "Robust speech recognition via large-scale weak supervision"."""

import functools
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from dwell.arrays import Array, divide_up, floats
from dwell.checks import require
from dwell.features.encoders.design import SAMPLE_RATE, EncoderDesign, Weights

if TYPE_CHECKING:
    from dwell.features.encoders.checkpoint import Checkpoint
    from dwell.features.encoders.onnx_graph import GraphBuilder

FRAME_SAMPLES = 400
SHIFT_SAMPLES = 160
# Whisper floors its bands 80 dB under the loudest one in view, which a bang would set. This is where that floor lies
# for speech at the standard level.
LEAST_POWER = 1e-7
# Slaney's mel scale is linear up to a knee, and logarithmic above it.
KNEE_HERTZ = 1000.0
KNEE_MELS = 15.0
MELS_IN_A_NEPER = 27 / np.log(6.4)


@functools.cache
def _mel_filters(bands: int) -> Array:
    """Bands by bins. Each triangle has the same area."""
    highest = KNEE_MELS + MELS_IN_A_NEPER * np.log(SAMPLE_RATE / 2 / KNEE_HERTZ)
    mels = np.linspace(0, highest, bands + 2)
    edges = KNEE_HERTZ * np.where(mels < KNEE_MELS, mels / KNEE_MELS, np.exp((mels - KNEE_MELS) / MELS_IN_A_NEPER))
    hertz = np.fft.rfftfreq(FRAME_SAMPLES, 1 / SAMPLE_RATE)
    corners = np.lib.stride_tricks.sliding_window_view(edges, 3)
    return floats([np.interp(hertz, three, [0, 2 / (three[2] - three[0]), 0]) for three in corners])


def _every_second_with_neighbours(graph: "GraphBuilder", frames: str) -> str:
    """Every second frame, between the one before it and the one after. Beyond the ends there are zeros."""
    padded = graph.node("Pad", frames, graph.constant(np.array([0, 1, 0, 0, 1, 0])))

    def every_second(start: int, end: int) -> str:
        time_axis = 1
        stride = 2
        return graph.node("Slice", padded, *(graph.constant(np.array([n])) for n in (start, end, time_axis, stride)))

    return graph.node("Concat", every_second(0, -2), every_second(1, -1), every_second(2, sys.maxsize), axis=2)


@dataclass(frozen=True, kw_only=True)
class Whisper(EncoderDesign):
    family = "whisper"
    first_centre = 0
    layer_parts = {
        "attention_norm": "self_attn_layer_norm",
        "query": "self_attn.q_proj",
        "key": "self_attn.k_proj",
        "value": "self_attn.v_proj",
        "attention_out": "self_attn.out_proj",
        "feed_norm": "final_layer_norm",
        "up": "fc1",
        "down": "fc2",
    }
    bands: int = 80

    @classmethod
    def of(cls, config: Mapping[str, Any], preprocessing: Mapping[str, Any]) -> Self:
        require(config.get("activation_function", "gelu") == "gelu", "its activation is not GELU")
        require(config.get("max_source_positions", 1500) >= 1500, "it takes less than 30 seconds at once")
        return cls(
            width=config["d_model"],
            heads=config["encoder_attention_heads"],
            layers=config["encoder_layers"],
            bands=config["num_mel_bins"],
        )

    @property
    def layers_for_a_new_language(self) -> int:
        """The last third has learned the words of its own languages, and has let the sounds go."""
        return divide_up(2 * self.layers, 3)

    def hidden_count(self, samples: int) -> int:
        return divide_up(samples // SHIFT_SAMPLES, 2)

    def stem_weights(self, checkpoint: "Checkpoint") -> Weights:
        weights = {
            **checkpoint.part("encoder.conv1", "stem0"),
            **checkpoint.part("encoder.conv2", "stem1"),
            "positions": checkpoint.tensor("encoder.embed_positions.weight"),
        }
        # As a product with three frames side by side, the larger convolution can be done in integers.
        return weights | {"stem1": weights["stem1"].transpose(0, 2, 1).reshape(self.width, -1)}

    def network_input(self, samples: Array) -> Array:
        """Log-mel bands by frames."""
        padded = np.pad(samples, FRAME_SAMPLES // 2, mode="reflect")
        frames = np.lib.stride_tricks.sliding_window_view(padded, FRAME_SAMPLES)[:-1:SHIFT_SAMPLES]
        window = floats(np.hanning(FRAME_SAMPLES + 1)[:-1] * FRAME_SAMPLES)
        spectra = np.fft.rfft(frames * window, norm="forward")  # With no norm, NumPy goes through double precision.
        powers = _mel_filters(self.bands) @ (spectra.real**2 + spectra.imag**2).T
        return floats((np.log10(np.maximum(powers, LEAST_POWER)) + 4) / 4)

    def add_stem(self, graph: "GraphBuilder", given: str) -> str:
        channels = graph.gelu(graph.convolution(given, "stem0", pads=[1, 1]))
        frames = graph.gelu(graph.linear(_every_second_with_neighbours(graph, graph.transposed(channels)), "stem1"))
        count = graph.node("Shape", frames, start=1, end=2)
        positions = graph.node("Slice", graph.weight("positions"), graph.constant(np.array([0])), count)
        return graph.node("Add", frames, positions)
