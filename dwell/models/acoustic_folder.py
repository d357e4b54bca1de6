"""An acoustic model on disk."""

import dataclasses
from pathlib import Path
from typing import Any

from dwell.arrays import Array
from dwell.features.mfcc import FeatureOptions
from dwell.features.pipeline import Pipeline
from dwell.io.array_folders import checking, prefixed, read_arrays, under, write_arrays
from dwell.lang.units import Units
from dwell.models.acoustic import AcousticModel
from dwell.models.consistency import check_model
from dwell.models.fuzzy_vq import FuzzyVq
from dwell.models.mixtures import CentreDistances, Mixtures
from dwell.models.network import Network
from dwell.models.tree import Tree

_KINDS: dict[str, Any] = {"gaussian": Mixtures, "centre-distance": CentreDistances, "fuzzy-vq": FuzzyVq}


def _arrays(value: Any) -> dict[str, Array]:
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}


def write_acoustic(folder: Path, model: AcousticModel) -> None:
    tree = model.tree._asdict()
    settings = {
        "front_end": dataclasses.asdict(model.front_end),
        "emissions": next(name for name, kind in _KINDS.items() if type(model.emissions) is kind),
        "regions": tree.pop("regions"),
        "lag": model.lag,
        "units": dataclasses.asdict(model.units),
    }
    arrays = {"timing": model.timing, **prefixed("pipeline", model.pipeline._asdict()), **prefixed("tree", tree)}
    arrays |= prefixed("emissions", _arrays(model.emissions))
    if model.shared is not None:
        arrays["shared"] = model.shared
    if model.unadapted:
        arrays |= prefixed("unadapted", _arrays(model.unadapted))
    if network := model.network:
        arrays |= {"network.input_scale": network.input_scale, "network.log_priors": network.log_priors}
        arrays |= {f"layer.{index}": layer for index, layer in enumerate(network.layers)}
    write_arrays(folder / "acoustic.json", settings, arrays)


def _assemble(settings: dict[str, Any], arrays: dict[str, Array]) -> AcousticModel:
    unadapted, layers = under("unadapted", arrays), list(under("layer", arrays).values())
    tree = under("tree", arrays)
    return AcousticModel(
        FeatureOptions(**settings["front_end"]),
        Pipeline(**under("pipeline", arrays)),
        Units(**settings["units"] | {"names": tuple(settings["units"]["names"])}),
        Tree(tree["roots"], tree["nodes"], tree["questions"], settings["regions"]),
        _KINDS[settings["emissions"]](**under("emissions", arrays)),
        arrays["timing"],
        Mixtures(**unadapted) if unadapted else None,
        Network(layers=layers, **under("network", arrays)) if layers else None,
        arrays.get("shared"),
        settings["lag"],
    )


def read_acoustic(folder: Path) -> AcousticModel:
    with checking(manifest := folder / "acoustic.json"):
        check_model(model := _assemble(*read_arrays(manifest)))
    return model
