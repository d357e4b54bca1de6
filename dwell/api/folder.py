"""A model folder: everything that one system needs, with no path to anything outside it."""

import dataclasses
import logging
from collections.abc import Mapping
from pathlib import Path

from dwell.api.folder_check import check_files, checksums
from dwell.duration.statistics import read_statistics
from dwell.graph.graph_folder import read_graph
from dwell.io.array_folders import checking, read_arrays, write_arrays
from dwell.io.atomic import link_tree
from dwell.io.tables import read_json
from dwell.models.acoustic_folder import read_acoustic
from dwell.recognition.engine import Engine
from dwell.recognition.recogniser import Recogniser
from dwell.search.options import SearchOptions

PARTS = ("acoustic", "durations", "graph", "lang")
# Those folders were tuned when MBSDA's limits cut almost nothing. Today's would change their words.
_AS_BEFORE_FORMAT_4 = {"count_paths": True, "definite_segments": False}
_NOT_KEPT = (".ark", ".scp")  # An scp names a place outside the folder.
log = logging.getLogger(__name__)


def write_model(folder: Path, parts: Mapping[str, Path], options: SearchOptions, tuned: bool) -> None:
    for name in PARTS:
        link_tree(parts[name], folder / name, but=_NOT_KEPT)
    files = sorted(str(path.relative_to(folder)) for path in folder.glob("*/*"))
    settings = {"search": dataclasses.asdict(options), "tuned": tuned, "refine": True, "files": files}
    write_arrays(folder / "model.json", settings | {"checksums": checksums(folder, files)}, {})


def refines_boundaries(folder: Path) -> bool:
    """Older folders do not say so, and keep the times that they always gave."""
    return bool(read_json(folder / "model.json").get("refine"))


def read_options(folder: Path) -> SearchOptions:
    """Also checks the format version, and that no file is missing or changed."""
    with checking(manifest := folder / "model.json"):
        settings = read_arrays(manifest)[0]
        check_files(folder, settings)
        search = settings["search"]
        return SearchOptions(**(search if "count_paths" in search else search | _AS_BEFORE_FORMAT_4))


def read_engine(parts: Mapping[str, Path], options: SearchOptions) -> Engine:
    model = read_acoustic(parts["acoustic"])
    needed = options.dwell_rule != "none" or options.rescored_strings or options.forward_prediction
    return Engine(model, options, read_statistics(parts["durations"], model) if needed else None)


def at_frame_shift(engine: Engine, seconds: float) -> Engine:
    """For stored features that state their shift: times then follow that. 0 changes nothing."""
    trained_for = engine.model.front_end
    if (front_end := trained_for.at_frame_shift(seconds)) == trained_for:
        return engine
    shifts = (front_end.frame_shift_ms, trained_for.frame_shift_ms)
    log.warning("warning: the features have a frame shift of %g ms, and the model was made for %g ms", *shifts)
    return Engine(dataclasses.replace(engine.model, front_end=front_end), engine.options, engine.statistics)


def read_recogniser(parts: Mapping[str, Path], options: SearchOptions, frame_shift: float = 0.0) -> Recogniser:
    engine = at_frame_shift(read_engine(parts, options), frame_shift)
    stored = read_graph(parts["graph"], engine.model)
    return Recogniser(engine, stored.graph, stored.words, stored.replacement)


def parts_of(folder: Path) -> dict[str, Path]:
    return {name: folder / name for name in PARTS}
