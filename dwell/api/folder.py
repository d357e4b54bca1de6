"""A model folder: everything that one system needs, with no path to anything outside it."""

import dataclasses
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dwell.duration.statistics import read_statistics
from dwell.errors import InputError
from dwell.graph.search_graph import read_graph
from dwell.io.array_folders import read_arrays, write_arrays
from dwell.io.atomic import link_or_copy
from dwell.models.acoustic import read_acoustic
from dwell.recognition.engine import Engine
from dwell.recognition.recogniser import Recogniser
from dwell.search.options import SearchOptions

PARTS = ("acoustic", "durations", "graph", "lang")


def write_model(folder: Path, parts: Mapping[str, Path], options: SearchOptions) -> None:
    for name in PARTS:
        shutil.copytree(parts[name], folder / name, copy_function=link_or_copy, ignore=shutil.ignore_patterns(".*"))
    files = sorted(str(path.relative_to(folder)) for path in folder.glob("*/*"))
    write_arrays(folder / "model.json", {"search": dataclasses.asdict(options), "files": files}, {})


def read_options(folder: Path) -> SearchOptions:
    """Also checks the format version, and that no file is missing."""
    settings: dict[str, Any] = read_arrays(folder / "model.json")[0]
    try:
        options, files = SearchOptions(**settings["search"]), list(settings["files"])
    except (KeyError, TypeError) as error:
        raise InputError(folder / "model.json", None, f"is damaged ({error})", "Copy the whole folder again") from None
    for name in files:
        if not (folder / name).is_file():
            raise InputError(folder / name, None, "is missing", "Copy the whole model folder again")
    return options


def read_recogniser(parts: Mapping[str, Path], options: SearchOptions) -> Recogniser:
    statistics = None if options.dwell_rule == "none" else read_statistics(parts["durations"])
    return Recogniser(Engine(read_acoustic(parts["acoustic"]), options, statistics), *read_graph(parts["graph"]))


def parts_of(folder: Path) -> dict[str, Path]:
    return {name: folder / name for name in PARTS}
