"""The systems that a run names: shipped ones, the user's files, and model folders."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from dwell.errors import DwellError, InputError
from dwell.resources import ROOT
from dwell.store.hub_models import is_pretrained, model_folder_for
from dwell.store.model_folder import is_model_folder
from dwell.workflow.models import FOLDER_NAME, Models
from dwell.workflow.settings import Settings, unknown
from dwell.workflow.system_files import SUFFIXES, SystemFiles, with_tuning_off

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
    "origin",
}
_NOT_IN_ALL = {
    "pretrained",
    "ctc",
    "pretrained-aligner",
    "aligner",
}  # `all` compares recognisers, and needs no network.


def _shipped() -> dict[str, Path]:
    return {path.stem: path for path in (ROOT / "conf" / "systems").glob("[!.]*.yaml")}


def _name_for(folder: Path) -> str:
    """`old` for the folder old, and `work-tri` for work/exp/tri/model. It is never one that a run would train."""
    *parents, name = Path(os.path.abspath(folder)).parts
    if name.startswith("model") and parents[-2:-1] == ["exp"]:
        name = "-".join([parents[-3], parents[-1], name]).removesuffix("-model")
    name = re.sub(r"[^\w-]", "_", name, flags=re.ASCII).strip("_-") or "model"
    return f"given-{name}" if name in _RESERVED or name in _shipped() else name


def _sources(names: str, typed_in: Path, language: str) -> Iterator[Path]:
    """Each is a system file or a model folder, as which a pretrained CTC model is kept."""
    shipped = _shipped()
    is_one_path = names and (typed_in / names).exists()
    listed = [names] if is_one_path else [name.strip() for name in names.split(",") if name.strip()]
    everything = list(dict.fromkeys([*ORDER, *sorted(shipped.keys() - _NOT_IN_ALL)]))
    for name in (each for given in listed for each in (everything if given == "all" else [given])):
        path = typed_in / os.path.expanduser(name)
        if name in shipped:
            yield shipped[name]
        elif name.endswith(SUFFIXES) or is_model_folder(path):
            yield path
        elif is_pretrained(Path(name).expanduser(), typed_in):
            yield model_folder_for(Path(name).expanduser(), language, typed_in)
        elif os.sep in name:
            raise InputError(
                path, None, "is no model folder, and no .yaml file", "Name the folder that holds model.json"
            )
        else:
            raise unknown("system", name, [*shipped, "all"])


def read_systems(names: str, overrides: Settings, models: Models, typed_in: Path) -> dict[str, Settings]:
    """Beside its settings, a system has a `model` or a `folder`, and the `file` that it came from."""
    files = SystemFiles(_shipped(), models)
    systems: dict[str, Settings] = {}
    for path in _sources(names, typed_in, overrides.get("language", "")):
        found: dict[str, Settings]
        if path.is_dir():
            found = {_name_for(path): {"folder": path, "file": path}}
        elif FOLDER_NAME.fullmatch(path.stem) and path.stem not in _RESERVED:
            found = dict(files.systems(path))
        else:
            remedy = "Rename it, with letters, digits and hyphens"
            raise InputError(path, None, "its name cannot be a folder under exp/", remedy)
        for name, system in found.items():
            if overridden := [key for key in system.get("swept", ()) if key in overrides]:
                remedy = f"Leave it out of --config, or take it back with {overridden[0]}="
                raise InputError(path, None, f"sweeps {overridden[0]}, which the run sets for all systems", remedy)
            other = systems.setdefault(name, system | with_tuning_off(overrides))["file"]
            if other.resolve() != path.resolve():
                raise DwellError(f"{other} and {path} would share the folder exp/{name}. Rename one.")
    return systems
