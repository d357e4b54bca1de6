"""A model folder: everything that one system needs, with no path to anything outside it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dwell.features.encoders.front_end import Encoded
from dwell.io.files.array_folders import checking, read_arrays, write_arrays
from dwell.io.files.atomic import link_tree
from dwell.io.files.tables import read_json
from dwell.search.options import SearchOptions
from dwell.store.folder_check import check_files, checksums
from dwell.store.migrations import search_keys_of_today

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


class Tuning(NamedTuple):
    """What the tuning set has shown."""

    search_keys: Mapping[str, Any]
    is_tuned: bool
    usual_uncertainty: float | None = None


def write_model(folder: Path, parts: ModelParts, tuning: Tuning, encoder: Path | None = None) -> None:
    if encoder:
        link_tree(encoder, folder / Encoded.name)
    for source, target in zip(parts, ModelParts.of(folder), strict=True):
        link_tree(source, target, but=_NOT_KEPT)
    files = sorted(str(path.relative_to(folder)) for path in folder.glob("*/*"))
    settings = {
        "search": tuning.search_keys,
        "tuned": tuning.is_tuned,
        "usual_uncertainty": tuning.usual_uncertainty,
        "refine": True,
        "files": files,
        "checksums": checksums(folder, files),
    }
    write_arrays(folder / "model.json", settings, arrays={})


def refines_boundaries(folder: Path) -> bool:
    """Older folders do not say so, and keep the times that they always gave."""
    return bool(read_json(folder / "model.json").get("refine"))


def read_usual_uncertainty(folder: Path) -> float | None:
    manifest = folder / "model.json"
    with checking(manifest):
        usual = read_json(manifest).get("usual_uncertainty")
        return None if usual is None else float(usual)


def read_options(folder: Path) -> SearchOptions:
    """Also checks the format version, and that no file is missing or changed."""
    manifest = folder / "model.json"
    with checking(manifest):
        settings, _ = read_arrays(manifest)
        check_files(folder, settings)
        return SearchOptions.of(**search_keys_of_today(settings["search"]))
