"""Measure what goes into a network's products, so that they lose less in 8 bits.

A few channels are many times as large as the others, and leave those too few steps. Each is brought half way to the
scale of its weights, as in Xiao and others, "SmoothQuant". Which they are shows on any speech, also synthetic.
"""

import re
import tempfile
from pathlib import Path

import numpy as np

from dwell.arrays import Array, floats
from dwell.features.encoders.design import INPUT, SAMPLE_RATE, Weights
from dwell.features.encoders.network import open_session
from dwell.features.encoders.onnx_graph import measuring_graph
from dwell.features.encoders.wav2vec import Wav2Vec
from dwell.features.encoders.windows import at_standard_level
from dwell.io.audio.resampling import resample
from dwell.lang.lexicon.espeak import espeak, speak

SENTENCE = "She cut the big loaf with a knife. Then five boys measured your huge garden, thought and sang."
NOISE = 0.002
LEAST_SHARE = 0.1  # Of the mean spread, for a channel that this speech hardly moves.
# The products whose inputs have just been normalised. The others' are sparse, and lose by it.
_SMOOTHED = re.compile(r"stem1|layer\d+\.(query|key|value|up)")


def _speech() -> Array:
    samples = at_standard_level(resample(speak(SENTENCE, "en-us"), espeak().sample_rate, SAMPLE_RATE))
    return samples + floats(np.random.default_rng(0).normal(0, NOISE, len(samples)))


def input_scales(design: Wav2Vec, weights: Weights) -> Weights:
    """More weights: the mean and the spread by which some products' inputs are standardised."""
    graph, inputs = measuring_graph(design, weights)
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(graph)
        session = open_session(Path(file.name))
    values = list(dict.fromkeys(value for name, value in inputs.items() if _SMOOTHED.fullmatch(name)))
    scales = {}
    for value, (frames,) in zip(
        values, session.run(values, {INPUT: design.network_input(_speech())[None]}), strict=True
    ):
        names = [name for name in inputs if inputs[name] == value]
        matrix = np.hstack([weights[name].T.reshape(frames.shape[1], -1) for name in names])
        spread = frames.std(axis=0) + LEAST_SHARE * frames.std(axis=0).mean() + 1e-6
        for name in names:
            scales[f"{name}_input_spread"] = floats(np.sqrt(spread / (np.sqrt((matrix**2).mean(axis=1)) + 1e-6)))
            if not name.startswith("stem"):  # There a quiet frame is near zero, and should stay so.
                scales[f"{name}_input_mean"] = floats(frames.mean(axis=0))
    return scales
