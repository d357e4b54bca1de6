"""An acoustic model: front end, units, tying and emissions, and its folder."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dwell.arrays import Array
from dwell.features.mfcc import FeatureOptions
from dwell.features.pipeline import Pipeline
from dwell.io.array_folders import prefixed, read_arrays, under, write_arrays
from dwell.lang.units import Units
from dwell.models.fuzzy_vq import FuzzyVq
from dwell.models.mixtures import CentreDistances, Mixtures
from dwell.models.network import Network
from dwell.models.tree import Tree

Emissions = Mixtures | FuzzyVq
_KINDS: dict[str, Any] = {"gaussian": Mixtures, "centre-distance": CentreDistances, "fuzzy-vq": FuzzyVq}


@dataclass(frozen=True)
class AcousticModel:
    front_end: FeatureOptions
    pipeline: Pipeline
    units: Units
    tree: Tree
    emissions: Emissions
    # Per tied state. An HMM: the costs of staying and leaving. A segment model: the mean and standard
    # deviation of the log length.
    timing: Array
    # A speaker-adapted model's twin for features that are not yet adapted.
    unadapted: Mixtures | None = None
    network: Network | None = None
    # For syllable models, labels x states x any: shared states that a syllable's frames also train, or -1.
    shared: Array | None = None
    lag: int = 0  # Frames by which its boundaries come after the change in the sound.

    @property
    def segmental(self) -> bool:
        return self.tree.regions > 1

    @property
    def mixtures(self) -> Mixtures:
        assert isinstance(self.emissions, Mixtures)
        return self.emissions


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


def read_acoustic(folder: Path) -> AcousticModel:
    settings, arrays = read_arrays(folder / "acoustic.json")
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
