"""A model folder: everything that one system needs, with no path to anything outside it."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dwell.checks import require
from dwell.errors import InputError
from dwell.features.encoders.front_end import Encoded
from dwell.io.files.array_folders import checking, read_arrays, write_arrays
from dwell.io.files.atomic import link_tree
from dwell.io.files.tables import read_json
from dwell.search.options import SearchOptions
from dwell.store.folder_check import check_checksums, check_present, checksums
from dwell.store.migrations.manifests import manifest_of_today

BIAS = "bias"
TAKEN = "trained_elsewhere"  # In model.json of a work directory's copy of a given folder.
_NOT_KEPT = (".ark", ".scp")  # An scp names a place outside the folder.


class ModelParts(NamedTuple):
    """The folders that a system is made of. In a model folder they have these names."""

    acoustic: Path
    durations: Path
    graph: Path
    lang: Path

    @classmethod
    def of(cls, folder: Path) -> "ModelParts":
        return cls(*(folder / name for name in cls._fields))


def is_model_folder(folder: Path) -> bool:
    return (folder / "model.json").is_file() and (folder / "acoustic").is_dir()


def was_taken(folder: Path) -> bool:
    return is_model_folder(folder) and bool(read_json(folder / "model.json").get(TAKEN))


class Calibration(NamedTuple):
    """The weights of two logistic regressions, by the names of their evidence. Untuned models have none."""

    speech: Mapping[str, float] | None = None  # Whether a word is speech at all.
    confidence: Mapping[str, float] | None = None  # Whether it is right.


class Manifest(NamedTuple):
    """model.json: how to search, and what the tuning set has shown."""

    options: SearchOptions
    is_tuned: bool
    usual_uncertainty: float | None = None
    calibration: Calibration = Calibration()
    refines: bool = True  # Whether the aligner moves the edges that it has found.


def link_parts(folder: Path, parts: ModelParts, encoder: Path | None = None) -> None:
    if encoder:
        link_tree(encoder, folder / Encoded.name)
    for source, target in zip(parts, ModelParts.of(folder), strict=True):
        link_tree(source, target, but=_NOT_KEPT)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Once the parts are in the folder."""
    files = sorted(str(path.relative_to(folder)) for path in folder.glob("*/*"))
    settings = {
        "search": manifest.options.flat(),
        "tuned": manifest.is_tuned,
        "usual_uncertainty": manifest.usual_uncertainty,
        "calibration": manifest.calibration._asdict(),
        "refine": manifest.refines,
        "files": files,
        "checksums": checksums(folder, files),
    }
    write_arrays(folder / "model.json", settings, arrays={})


def _weights(saved: Mapping[str, Any] | None) -> dict[str, float] | None:
    weights = {name: float(weight) for name, weight in saved.items()} if saved else None
    require(not weights or all(map(math.isfinite, weights.values())), "a weight is no number")
    return weights


def read_manifest(folder: Path) -> Manifest:
    """Also checks the format version, and that no file is missing or changed."""
    manifest = folder / "model.json"
    if not manifest.exists() and not (folder / "acoustic").exists():
        inside = sorted(folder.glob("exp/*/model/model.json")) or sorted(folder.glob("model/model.json"))
        remedy = (
            "MODEL is a folder that `dwell train CORPUS MODEL` or a run has made, "
            "or a CTC model such as facebook/wav2vec2-base-960h"
        )
        raise InputError(folder, None, "is no model folder", f"Give {inside[0].parent}" if inside else remedy)
    with checking(manifest):
        settings, _ = read_arrays(manifest)
        check_present(folder, settings["files"])
        settings = manifest_of_today(folder, settings)
        check_checksums(folder, settings["checksums"])
        usual = settings["usual_uncertainty"]
        return Manifest(
            options=SearchOptions.of(**settings["search"]),
            is_tuned=bool(settings["tuned"]),
            usual_uncertainty=None if usual is None else float(usual),
            calibration=Calibration(**{name: _weights(saved) for name, saved in settings["calibration"].items()}),
            refines=bool(settings["refine"]),
        )
