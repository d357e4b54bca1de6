"""What a run knows of how it makes a system, for the model folder and the report."""

import os
import shlex
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dwell.errors import without_secrets
from dwell.messages import TYPED_VARIABLE
from dwell.resources import ROOT
from dwell.workflow.remembering import RunSettings
from dwell.workflow.settings import Settings, read_yaml

_WITHOUT_EFFECT = ("systems", "test", "overwrite", "rescore_lm")  # On a model.


def _from_here(value: Any, typed_in: Path | None, here: Path) -> str:
    """A remembered path may have been typed elsewhere."""
    if typed_in and typed_in != here and not os.path.isabs(str(value)) and (typed_in / str(value)).exists():
        return os.path.relpath(typed_in / str(value), here)
    return str(value).lower() if isinstance(value, bool) else str(value)


def command_for(system: Settings, run: RunSettings, typed_in: Path) -> str:
    """One that makes the system again, if it is typed in the same folder."""
    if typed := os.environ.get(TYPED_VARIABLE):
        return without_secrets(typed)
    defaults = read_yaml(ROOT / "conf" / "config.yaml")
    values = {key: value for key, value in run.values.items() if key not in _WITHOUT_EFFECT}
    pairs = [
        f"{key}={_from_here(value, run.typed_in.get(key), typed_in)}"
        for key, value in values.items()
        if value not in ("", defaults.get(key))
    ]
    file = system["file"]
    name = file.stem if file.parent == ROOT / "conf" / "systems" else os.path.relpath(file, typed_in)
    return shlex.join(["dwell", "run", "--config", *pairs, f"systems={name}"])


def sweeps_among(systems: Mapping[str, Settings]) -> dict[str, dict[str, Settings]]:
    """For each file with lists: its systems, each with the values that it got."""
    sweeps: dict[str, dict[str, Settings]] = defaultdict(dict)
    for name, system in systems.items():
        if system.get("swept"):
            sweeps[system["file"].stem][name] = system["swept"]
    return dict(sweeps)
