"""Systems and the models behind them, from conf/."""

import re
from pathlib import Path

from dwell.errors import InputError
from dwell.resources import ROOT
from dwell.workflow.settings import Settings, checked, read_yaml, unknown

ORDER = (
    "mono",
    "tri",
    "hybrid",
    "fast",
    "best",
    "fss",
    "sdd",
    "dsdd-lst",
    "dsdd-avg",
    "cdcpm",
    "efvs",
    "fvq",
    "fvq-global",
    "fvq-state",
    "sdp",
    "sdp-nbest",
    "ssm",
    "ssm-small",
    "ssm-cf2",
    "ssm-cf3",
)
_RESERVED = {
    "data",
    "shards",
    "features",
    "syllables",
    "lang",
    "lm",
    "models",
    "rounds",
    "alignments",
    "partitions",
    "durations",
    "graphs",
    "sequential",
    "log",
}


def read_models(overrides: Settings) -> tuple[dict[str, Settings], dict[str, Settings]]:
    """Front ends and models, with the user's settings on top."""
    table = read_yaml(ROOT / "conf" / "models.yaml")
    models = {}
    for name, own in table["models"].items():
        model = {"front_end": "standard", **own, **overrides}
        model["source"] = own.get("source")
        if model.get("syllable_tones") and f"{model['front_end']}-pitch" in table["front_ends"]:
            model["front_end"] += "-pitch"
        models[name] = {"train_front_end": model["front_end"], **model}
    return {name: own | overrides for name, own in table["front_ends"].items()}, models


def read_systems(names: str, overrides: Settings, models: dict[str, Settings], typed_in: Path) -> dict[str, Settings]:
    shipped = {path.stem: path for path in (ROOT / "conf" / "systems").glob("*.yaml")}
    listed = [name.strip() for name in names.split(",") if name.strip()]
    systems = {}
    everything = list(dict.fromkeys([*ORDER, *sorted(shipped)]))
    for name in (each for given in listed for each in (everything if given == "all" else [given])):
        path = typed_in / name if name.endswith((".yaml", ".yml")) else shipped.get(name)
        if path is None:
            raise unknown("system", name, [*shipped, "all"])
        if not re.fullmatch(r"[A-Za-z0-9][\w-]*", path.stem, re.ASCII) or path.stem in _RESERVED:
            raise InputError(
                path, None, "its name cannot be a folder under exp/", "Rename it, with letters, digits and hyphens"
            )
        own = read_yaml(path)
        if (model := own.pop("model", None)) not in list(models):
            raise unknown(f"model in {path}", model, models)
        fixed = {"tune": False} if overrides.keys() & {"lm_weight", "insertion_penalty"} else {}
        systems[path.stem] = {"model": model, **checked(own, f" in {path}"), **fixed, **overrides}
    return systems
