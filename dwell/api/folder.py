"""A model folder: everything that one system needs, with no path to anything outside it."""

import dataclasses
import shutil
from collections.abc import Mapping
from pathlib import Path

from dwell.duration.statistics import read_statistics
from dwell.errors import InputError
from dwell.graph.graph_folder import read_graph
from dwell.io.array_folders import checking, read_arrays, write_arrays
from dwell.io.atomic import link_or_copy
from dwell.io.tables import read_json
from dwell.models.acoustic_folder import read_acoustic
from dwell.recognition.engine import Engine
from dwell.recognition.recogniser import Recogniser
from dwell.search.options import SearchOptions

PARTS = ("acoustic", "durations", "graph", "lang")
# Those folders were tuned when MBSDA's limits cut almost nothing. Today's would change their words.
_AS_BEFORE_FORMAT_4 = {"count_paths": True, "definite_segments": False}
_NOT_KEPT = shutil.ignore_patterns(".*", "*.ark", "*.scp")  # An scp names a place outside the folder.


def write_model(folder: Path, parts: Mapping[str, Path], options: SearchOptions, tuned: bool) -> None:
    for name in PARTS:
        shutil.copytree(parts[name], folder / name, copy_function=link_or_copy, ignore=_NOT_KEPT)
    files = sorted(str(path.relative_to(folder)) for path in folder.glob("*/*"))
    settings = {"search": dataclasses.asdict(options), "tuned": tuned, "refine": True, "files": files}
    write_arrays(folder / "model.json", settings, {})


def refines_boundaries(folder: Path) -> bool:
    """Older folders do not say so, and keep the times that they always gave."""
    return bool(read_json(folder / "model.json").get("refine"))


def read_options(folder: Path) -> SearchOptions:
    """Also checks the format version, and that no file is missing."""
    with checking(manifest := folder / "model.json"):
        settings = read_arrays(manifest)[0]
        for name in settings["files"]:
            if not (folder / name).is_file():
                raise InputError(folder / name, None, "is missing", "Copy the whole model folder again")
        search = settings["search"]
        return SearchOptions(**(search if "count_paths" in search else search | _AS_BEFORE_FORMAT_4))


def read_engine(parts: Mapping[str, Path], options: SearchOptions) -> Engine:
    model = read_acoustic(parts["acoustic"])
    needed = options.dwell_rule != "none" or options.rescored_strings or options.forward_prediction
    return Engine(model, options, read_statistics(parts["durations"], model) if needed else None)


def read_recogniser(parts: Mapping[str, Path], options: SearchOptions) -> Recogniser:
    engine = read_engine(parts, options)
    stored = read_graph(parts["graph"], engine.model)
    return Recogniser(engine, stored.graph, stored.words, stored.replacement)


def parts_of(folder: Path) -> dict[str, Path]:
    return {name: folder / name for name in PARTS}
