"""An acoustic model on disk."""

import dataclasses
from pathlib import Path
from typing import Any

from dwell.arrays import Array
from dwell.features.mfcc import FeatureOptions
from dwell.features.pipeline import Pipeline
from dwell.features.running_mean import RunningMean
from dwell.io.array_folders import checking, prefixed, read_arrays, under, write_arrays
from dwell.lang.units import Units
from dwell.models.acoustic import AcousticModel, Listener
from dwell.models.consistency import check_model
from dwell.models.convolution import Convolution
from dwell.models.fuzzy_vq import FuzzyVq
from dwell.models.mixtures import CentreDistances, Mixtures
from dwell.models.network import Network
from dwell.models.tree import Tree

_KINDS: dict[str, Any] = {
    "gaussian": Mixtures,
    "centre-distance": CentreDistances,
    "fuzzy-vq": FuzzyVq,
    "convolution": Convolution,
}


def _arrays(value: Any) -> dict[str, Array]:
    arrays = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return prefixed("weights", arrays.pop("weights")) | arrays if isinstance(value, Convolution) else arrays


def _of_kind(kind: Any, arrays: dict[str, Array]) -> Any:
    if kind is not Convolution:
        return kind(**arrays)
    return Convolution(arrays["input_scale"], arrays["log_priors"], arrays["ahead"], under("weights", arrays))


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
    if model.listener:
        arrays |= prefixed("listener", _arrays(model.listener.network) | model.listener.pipeline._asdict())
    if isinstance(network := model.network, Convolution):
        arrays |= prefixed("convolution", _arrays(network))
    elif network:
        arrays |= {"network.input_scale": network.input_scale, "network.log_priors": network.log_priors}
        arrays |= {f"layer.{index}": layer for index, layer in enumerate(network.layers)}
    write_arrays(folder / "acoustic.json", settings, arrays)


def _assemble(settings: dict[str, Any], arrays: dict[str, Array]) -> AcousticModel:
    unadapted = under("unadapted", arrays)
    layers = list(under("layer", arrays).values())
    tree, convolution, listener = (under(part, arrays) for part in ("tree", "convolution", "listener"))
    kind = _KINDS[settings["emissions"]]
    network = Network(layers=layers, **under("network", arrays)) if layers else None
    return AcousticModel(
        FeatureOptions(**settings["front_end"]),
        (RunningMean if kind is Convolution else Pipeline)(**under("pipeline", arrays)),
        Units(**settings["units"] | {"names": tuple(settings["units"]["names"])}),
        Tree(tree["roots"], tree["nodes"], tree["questions"], settings["regions"]),
        _of_kind(kind, under("emissions", arrays)),
        arrays["timing"],
        Mixtures(**unadapted) if unadapted else None,
        _of_kind(Convolution, convolution) if convolution else network,
        arrays.get("shared"),
        settings["lag"],
        Listener(RunningMean(listener["prior_mean"]), _of_kind(Convolution, listener)) if listener else None,
    )


def read_acoustic(folder: Path) -> AcousticModel:
    with checking(manifest := folder / "acoustic.json"):
        check_model(model := _assemble(*read_arrays(manifest)))
    return model
