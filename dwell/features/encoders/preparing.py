"""From a pretrained model's files to an encoder folder, which holds only the layers that are used."""

import dataclasses
import hashlib
from pathlib import Path

from dwell.checks import require
from dwell.errors import DwellError, InputError, excerpt
from dwell.features.encoders.checkpoint import Checkpoint
from dwell.features.encoders.design import EncoderDesign, Weights
from dwell.features.encoders.families import FAMILIES
from dwell.features.encoders.fetching import DEFAULT_ENCODER, ModelFiles
from dwell.features.encoders.network import GRAPH, MANIFEST
from dwell.features.encoders.onnx_graph import encoder_graph
from dwell.io.files.array_folders import write_arrays
from dwell.io.files.tables import read_users_json

MIXED_LAYERS = 3  # The last so many give the frames.


def read_design(files: ModelFiles, layers: int = 0) -> EncoderDesign:
    """With only its first `layers`, or by default as many as suit its family."""
    config = read_users_json(files.config)
    preprocessing = read_users_json(files.preprocessing) if files.preprocessing else {}
    try:
        model_type = str(config["model_type"])
        require(model_type in FAMILIES, f"its type is {excerpt(model_type)}, and not one of {', '.join(FAMILIES)}")
        design = FAMILIES[model_type].of(config, preprocessing)
    except (DwellError, KeyError, TypeError, AttributeError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        cause = f"is of no encoder that Dwell can run ({fault})"
        raise InputError(files.config, None, cause, f"Give another, such as {DEFAULT_ENCODER}") from None
    require(0 <= layers <= design.layers, f"encoder_layers is {layers}, but {files.source} has {design.layers}")
    return dataclasses.replace(design, layers=layers or design.usual_layers)


def read_weights(files: ModelFiles, design: EncoderDesign) -> Weights:
    checkpoint = Checkpoint(files.weights)
    weights = design.stem_weights(checkpoint)
    for number in range(design.layers):
        for our_name, name in design.layer_parts.items():
            part = f"encoder.layers.{number}.{name}"
            if not our_name.startswith("adapter") or checkpoint.has(f"{part}.weight"):
                weights |= checkpoint.part(part, f"layer{number}.{our_name}")
    return weights


def write_encoder(folder: Path, files: ModelFiles, layers: int = 0, in_integers: bool = True) -> None:
    design = read_design(files, layers)
    graph = encoder_graph(design, read_weights(files, design), MIXED_LAYERS, in_integers)
    settings = {
        "source": files.source,
        "family": design.family,
        "design": dataclasses.asdict(design),
        "digest": hashlib.sha256(graph).hexdigest()[:16],
    }
    write_arrays(folder / MANIFEST, settings, arrays={})
    (folder / GRAPH).write_bytes(graph)
