"""From a pretrained model's files to an encoder folder, which holds only the layers that are used."""

import dataclasses
import hashlib
from pathlib import Path

from dwell.features.encoders.calibrating import input_scales
from dwell.features.encoders.checkpoint import Checkpoint
from dwell.features.encoders.design import EncoderDesign, Weights
from dwell.features.encoders.fetching import ModelFiles, read_design
from dwell.features.encoders.letter_network import FIRST_WEIGHTS, STEM_GRAPH
from dwell.features.encoders.network import GRAPH, MANIFEST
from dwell.features.encoders.onnx_graph import ctc_model_graphs, encoder_graph
from dwell.features.encoders.wav2vec import Wav2Vec
from dwell.io.files.array_folders import write_arrays
from dwell.io.files.tables import read_users_json

MIXED_LAYERS = 3  # The last so many give the frames.


def read_weights(files: ModelFiles, design: EncoderDesign) -> Weights:
    checkpoint = Checkpoint(files.weights)
    weights = design.stem_weights(checkpoint)
    for number in range(design.layers):
        for our_name, name in design.layer_parts.items():
            part = f"encoder.layers.{number}.{name}"
            if not our_name.startswith("adapter") or checkpoint.has(f"{part}.weight"):
                weights |= checkpoint.part(part, f"layer{number}.{our_name}")
    return weights


def write_encoder(
    folder: Path, files: ModelFiles, layers: int = 0, in_integers: bool = True, new_language: bool = False
) -> None:
    """For a `new_language` it may keep fewer layers. It then has the time to let them all see every frame."""
    design = read_design(files, layers)
    merges = bool(layers) or not new_language or design.layers_for_a_new_language == design.layers
    if not merges:
        design = read_design(files, design.layers_for_a_new_language)
    graph = encoder_graph(design, read_weights(files, design), MIXED_LAYERS, in_integers, merges)
    _write(folder, files, design, graph, arrays={})


def write_ctc_network(folder: Path, files: ModelFiles, in_integers: bool = True) -> None:
    """With all its layers, and its output layer."""
    design = read_design(files, layers=read_users_json(files.config)["num_hidden_layers"])
    checkpoint = Checkpoint(files.weights)
    weights = read_weights(files, design) | checkpoint.part("lm_head", "letters")
    if design.normalises_first:
        weights |= checkpoint.part("encoder.layer_norm", "last_norm")
    assert isinstance(design, Wav2Vec)
    weights |= input_scales(design, weights) if in_integers else {}
    stem, graph = ctc_model_graphs(design, weights, in_integers)
    _write(folder, files, design, graph, {name: weights[name] for name in FIRST_WEIGHTS if name in weights})
    (folder / STEM_GRAPH).write_bytes(stem)


def _write(folder: Path, files: ModelFiles, design: EncoderDesign, graph: bytes, arrays: Weights) -> None:
    settings = {
        "source": files.source,
        "family": design.family,
        "design": dataclasses.asdict(design),
        "digest": hashlib.sha256(graph).hexdigest()[:16],
    }
    write_arrays(folder / MANIFEST, settings, arrays)
    (folder / GRAPH).write_bytes(graph)
