"""A system file: what it extends, the models that it defines, and the systems of its sweep."""

import itertools
import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from dwell.errors import InputError
from dwell.store.model_folder import is_model_folder
from dwell.workflow.models import TRAINING_STAGES, Models, name_part
from dwell.workflow.settings import Settings, checked, keys_for, read_yaml, unknown

SUFFIXES = (".yaml", ".yml")
MOST_MEMBERS = 200
TUNED_BY = {"tune": {"lm_weight", "insertion_penalty"}, "widen": {"beam", "max_active"}}
# What these stages take is a system's own. Every other stage but training serves all the systems of a run.
DECODING_STAGES = ("tune_system", "decode_data", "rescore_lattices", "score_hypotheses")
_BUILDING_STAGES = ("make_graph", *TRAINING_STAGES)


def with_tuning_off(settings: Settings) -> Settings:
    """A value that is set holds, unless `tune` or `widen` beside it makes it the place where tuning starts."""
    return {switch: False for switch, keys in TUNED_BY.items() if settings.keys() & keys} | settings


class SystemFiles:
    def __init__(self, shipped: Mapping[str, Path], models: Models) -> None:
        self._shipped = shipped
        self._models = models

    def _define_models(self, stored: Settings, path: Path) -> None:
        """Takes them out of `stored`. One that stands under `model` is named after the file."""
        for key, define in (("front_ends", self._models.define_front_end), ("models", self._models.define)):
            table = stored.pop(key, {})
            if not isinstance(table, dict):
                raise InputError(path, None, f"{key} is no table", "Write it as in conf/models.yaml")
            for name, entry in table.items():
                define(name, entry, path)
        if isinstance(entry := stored.get("model"), dict):
            swept = {key: entry.pop(key) for key in keys_for(TRAINING_STAGES) if isinstance(entry.get(key), list)}
            self._models.define(path.stem, entry, path)
            stored |= swept | {"model": path.stem}

    def _extended(self, name: Any, path: Path, children: Sequence[Path]) -> Settings:
        beside = path.parent / Path(str(name)).expanduser()
        if name in list(self._shipped):
            return self._inherited(self._shipped[name], children)
        if is_model_folder(beside):
            return {"folder": beside}
        for file in (beside, *(beside.with_name(beside.name + suffix) for suffix in SUFFIXES)):
            if file.is_file():
                return self._inherited(file, children)
        raise unknown(f"system, file or model folder for {path} to extend", name, self._shipped)

    def _inherited(self, path: Path, children: Sequence[Path] = ()) -> Settings:
        """The file's settings over those of what it extends. Lists are still lists."""
        if path.resolve() in children:
            raise InputError(path, None, "extends itself, at once or through other files", "Take one `extends` out")
        stored = read_yaml(path)
        if "folder" in stored:
            raise InputError(path, None, "has the unknown setting folder", "Name a model folder with `extends`")
        parent = self._extended(stored.pop("extends"), path, [*children, path.resolve()]) if "extends" in stored else {}
        self._define_models(stored, path)
        return parent | with_tuning_off(stored)

    def _member(self, stored: Settings, path: Path) -> Settings:
        own = {key: stored.pop(key) for key in ("model", "folder") if key in stored}
        if not own:
            raise InputError(path, None, "names no model", "Add a line such as `extends: tri` or `model: tri`")
        if "folder" not in own and own["model"] not in list(self._models.entries):
            raise unknown(f"model in {path}", own["model"], self._models.entries)
        entry = checked(stored, f" in {path}")
        if shared := [key for key in entry if key not in keys_for((*DECODING_STAGES, *_BUILDING_STAGES))]:
            cause = f"{', '.join(shared)} cannot be set for one system, as all systems share their data and features"
            pairs = " ".join(shlex.quote(f"{key}={entry[key]}") for key in shared)
            raise InputError(path, None, cause, f"Take that out of the file, and give --config {pairs}")
        if "folder" in own:
            if fixed := [key for key in (*own, *entry) if key in ("model", *keys_for(_BUILDING_STAGES))]:
                cause = f"extends a model folder, whose {fixed[0]} is settled"
                raise InputError(path, None, cause, "Take that out of the file, or extend a system")
            return own | entry
        training = {key: entry.pop(key) for key in keys_for(TRAINING_STAGES) if key in entry}
        return entry | {"model": self._models.with_training(own["model"], training)}

    def systems(self, path: Path) -> Iterator[tuple[str, Settings]]:
        """One for each combination of the values in its lists. Under `swept`, each has those that it got."""
        stored = self._inherited(path)
        lists = {key: values for key, values in stored.items() if isinstance(values, list)}
        if not 0 < math.prod(map(len, lists.values())) <= MOST_MEMBERS:
            cause = f"its lists must make 1 to {MOST_MEMBERS} systems"
            raise InputError(path, None, cause, "Give each list a few values, as in `beam: [8, 10, 12]`")
        for values in itertools.product(*lists.values()):
            swept = dict(zip(lists, values, strict=True))
            member = self._member(stored | swept, path)
            swept |= checked({key: value for key, value in swept.items() if key != "model"})
            name = "-".join([path.stem, *itertools.starmap(name_part, swept.items())])
            yield name, member | {"file": path, "swept": swept}
