"""The front ends and acoustic models that a run knows: those of conf/models.yaml, and those that systems add."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from dwell.errors import InputError, excerpt
from dwell.resources import ROOT
from dwell.training.trainers import TRAINERS, LabelKind
from dwell.workflow.settings import MODEL_FLAGS, Settings, checked, keys_for, read_yaml, unknown

FOLDER_NAME = re.compile(r"[A-Za-z0-9][\w-]*", re.ASCII)
TRAINING_STAGES = ("train_model", "train_aligner", "train_convolution", "partition_syllables")
_MODEL_KEYS = ("trainer", "source", "second_source", "front_end", "train_front_end", "partition", "second_weight")
_SOURCES = ("source", "second_source")
_FEATURE_STAGES = ("compute_features", "encode_audio")


def name_part(key: str, value: Any) -> str:
    """As it can stand in a folder's name: `beam-8`, `coverage-0p95`, `insertion_penalty-minus1`."""
    text = f"{value:g}" if isinstance(value, float) else str(value).lower()
    text = re.sub("^-", "minus", text).replace(".", "p")
    return f"{key}-{re.sub('[^a-z0-9_-]', '_', text)}"


def _checked_entry(entry: Any, own_keys: Collection[str], stages: Collection[str], where: str, file: Path) -> Settings:
    if not isinstance(entry, dict):
        raise InputError(file, None, f"{where} is no table", "Write it as in conf/models.yaml")
    allowed = {*own_keys, *keys_for(stages)}
    for key, value in entry.items():
        if key not in allowed:
            raise unknown(f"setting of {where} in {file}", key, allowed)
        if isinstance(value, list | dict):
            remedy = "To sweep a setting of training, put its list at the top of the file"
            raise InputError(file, None, f"{key} of {where} has several values", remedy)
    return entry | checked({key: entry[key] for key in entry if key not in own_keys}, f" in {file}")


class Models:
    def __init__(self, overrides: Settings, from_minutes: bool = False) -> None:
        """The user's settings lie over every entry's own."""
        self._overrides = overrides
        self._as_defined: dict[str, Settings] = {}
        self._origins: dict[str, tuple[str, Settings]] = {}
        self.front_ends: dict[str, Settings] = {}
        self.entries: dict[str, Settings] = {}
        table = read_yaml(ROOT / "conf" / "models.yaml")
        for name, entry in table["front_ends"].items():
            self.add_front_end(name, entry)
        for name, entry in (table["models"] | (table["from_minutes"] if from_minutes else {})).items():
            self.add(name, entry)

    def _front_end_from(self, entry: Settings) -> Settings:
        """One that makes no rough copies is not computed again when their number changes."""
        skipped = () if "scenes_for" in entry else ("rough_copies",)
        return entry | {key: value for key, value in self._overrides.items() if key not in skipped}

    def add_front_end(self, name: str, entry: Settings) -> None:
        self.front_ends[name] = self._front_end_from(entry)

    def add(self, name: str, entry: Settings) -> None:
        self._as_defined[name] = entry
        model = {"front_end": "standard", **entry, **self._overrides}
        model["source"] = entry.get("source")
        if model.get("syllable_tones") and f"{model['front_end']}-pitch" in self.front_ends:
            model["front_end"] += "-pitch"
        self.entries[name] = {"train_front_end": model["front_end"], **model}

    def has_encoder(self, name: str) -> bool:
        return bool(self.front_ends[self.entries[name]["front_end"]].get("is_encoded"))

    def with_training(self, name: str, changes: Settings) -> str:
        """The name of a model that differs by these settings. It shares the models that it learns from."""
        entry = self._as_defined[name]
        if not changes:
            return name
        changed = "-".join([name, *(name_part(key, value) for key, value in sorted(changes.items()))])
        if TRAINERS[entry["trainer"]].labels is LabelKind.NONE:
            self.add(changed, entry | {key: self.with_training(entry[key], changes) for key in _SOURCES})
        else:
            self.add(changed, entry | changes)
        self._origins[changed] = (name, changes)
        return changed

    def origin_of(self, name: str) -> tuple[str, Settings]:
        """The inverse of `with_training`."""
        return self._origins.get(name, (name, {}))

    def _check_name(self, name: Any, is_another: bool, file: Path) -> None:
        if not isinstance(name, str) or not FOLDER_NAME.fullmatch(name):
            cause = f"{excerpt(str(name))} cannot be a folder under exp/"
            raise InputError(file, None, cause, "Rename it, with letters, digits and hyphens")
        if is_another:
            raise InputError(file, None, f"defines {name}, which is defined otherwise elsewhere", "Give it a new name")

    def define_front_end(self, name: Any, entry: Any, file: Path) -> None:
        """From a user's file."""
        own_keys = ["is_encoded", *(key for key, stages in MODEL_FLAGS.items() if set(stages) & set(_FEATURE_STAGES))]
        entry = _checked_entry(entry, own_keys, _FEATURE_STAGES, f"the front end {name}", file)
        front_end = self._front_end_from(entry)
        self._check_name(name, self.front_ends.get(name, front_end) != front_end, file)
        self.add_front_end(name, entry)

    def define(self, name: Any, entry: Any, file: Path) -> None:
        """From a user's file. Its sources must have been defined before it."""
        entry = _checked_entry(entry, _MODEL_KEYS, TRAINING_STAGES, f"the model {name}", file)
        self._check_name(name, self._as_defined.get(name, entry) != entry, file)
        trainers = [name for name, trainer in TRAINERS.items() if trainer.labels is not LabelKind.OWN]
        if entry.get("trainer") not in trainers:
            raise unknown(f"trainer in {file}", entry.get("trainer"), trainers)
        source_count = {LabelKind.TRANSCRIPTS: 0, LabelKind.NONE: 2}.get(TRAINERS[entry["trainer"]].labels, 1)
        for key in _SOURCES[:source_count]:
            if entry.get(key) not in self.entries:
                raise unknown(f"{key} of the model {name} in {file}", entry.get(key), self.entries)
        for key in ("front_end", "train_front_end"):
            if entry.get(key, "standard") not in self.front_ends:
                raise unknown(f"{key} in {file}", entry[key], self.front_ends)
        self.add(name, entry)
