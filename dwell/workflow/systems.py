"""Systems and the models behind them, from conf/."""

import re
import shlex
from pathlib import Path

from dwell.errors import DwellError, InputError
from dwell.resources import ROOT
from dwell.workflow.settings import Settings, checked, read_yaml, schema, unknown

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
    "given",
    "encoder",
    "encoded",
}
_DOWNLOADING = "pretrained"  # `all` needs no network, and so leaves it out.
# What these stages take is a system's own. Every other stage serves all the systems of a run.
_STAGES_OF_ONE_SYSTEM = {"make_graph", "tune_system", "decode_data", "rescore_lattices", "score_hypotheses"}


def read_models(overrides: Settings) -> tuple[dict[str, Settings], dict[str, Settings]]:
    """Front ends and models, with the user's settings on top."""
    table = read_yaml(ROOT / "conf" / "models.yaml")
    models = {}
    for name, entry in table["models"].items():
        model = {"front_end": "standard", **entry, **overrides}
        model["source"] = entry.get("source")
        if model.get("syllable_tones") and f"{model['front_end']}-pitch" in table["front_ends"]:
            model["front_end"] += "-pitch"
        models[name] = {"train_front_end": model["front_end"], **model}
    # Front ends that make no rough copies are not computed again when their number changes.
    without_copies = {key: value for key, value in overrides.items() if key != "rough_copies"}
    front_ends = {
        name: entry | (overrides if "scenes_for" in entry else without_copies)
        for name, entry in table["front_ends"].items()
    }
    return front_ends, models


def _with_tuning_off(settings: Settings) -> Settings:
    """A weight that is set holds, unless `tune` beside it makes it the place where tuning starts."""
    return {"tune": False} | settings if settings.keys() & {"lm_weight", "insertion_penalty"} else settings


def _read_system(path: Path, models: dict[str, Settings]) -> Settings:
    if not re.fullmatch(r"[A-Za-z0-9][\w-]*", path.stem, re.ASCII) or path.stem in _RESERVED:
        remedy = "Rename it, with letters, digits and hyphens"
        raise InputError(path, None, "its name cannot be a folder under exp/", remedy)
    stored = read_yaml(path)
    if (model := stored.pop("model", None)) not in list(models):
        raise unknown(f"model in {path}", model, models)
    entry = checked(stored, f" in {path}")
    if shared := [key for key in entry if _STAGES_OF_ONE_SYSTEM.isdisjoint(schema()[key].get("stages", ()))]:
        cause = f"{', '.join(shared)} cannot be set for one system, as all systems share their data and models"
        pairs = " ".join(shlex.quote(f"{key}={entry[key]}") for key in shared)
        raise InputError(path, None, cause, f"Take that out of the file, and give --config {pairs}")
    return {"model": model, **_with_tuning_off(entry)}


def read_systems(names: str, overrides: Settings, models: dict[str, Settings], typed_in: Path) -> dict[str, Settings]:
    shipped = {path.stem: path for path in (ROOT / "conf" / "systems").glob("[!.]*.yaml")}
    listed = [names] if (typed_in / names).is_file() else [name.strip() for name in names.split(",") if name.strip()]
    everything = list(dict.fromkeys([*ORDER, *sorted(shipped.keys() - {_DOWNLOADING})]))
    paths: dict[str, Path] = {}
    for name in (each for given in listed for each in (everything if given == "all" else [given])):
        path = typed_in / name if name.endswith((".yaml", ".yml")) else shipped.get(name)
        if path is None:
            raise unknown("system", name, [*shipped, "all"])
        if paths.setdefault(path.stem, path).resolve() != path.resolve():
            raise DwellError(f"{paths[path.stem]} and {path} would share the folder exp/{path.stem}. Rename one.")
    return {name: _read_system(path, models) | _with_tuning_off(overrides) for name, path in paths.items()}
