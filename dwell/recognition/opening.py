"""From a system's folders to its search and its recogniser."""

import logging
from pathlib import Path

from dwell.recognition.recogniser import Recogniser
from dwell.search.choice import make_search
from dwell.search.interface import Search
from dwell.search.options import SearchOptions
from dwell.store.acoustic import read_acoustic
from dwell.store.durations import read_statistics
from dwell.store.graphs import read_graph
from dwell.store.model_folder import ModelParts

log = logging.getLogger(__name__)


def open_search(parts: ModelParts, options: SearchOptions, files_in: Path | None = None) -> Search:
    """To compute features from audio, a model may need the `files_in` its folder."""
    model = read_acoustic(parts.acoustic)
    if files_in:
        model = model.with_files(files_in)
    statistics = read_statistics(parts.durations, model) if options.needs_dwell_statistics else None
    return make_search(model, options, statistics)


def at_frame_shift(search: Search, seconds: float) -> Search:
    """For stored features that state their shift: times then follow that. 0 changes nothing."""
    model = search.model.at_frame_shift(seconds)
    if model.clock == search.model.clock:
        return search
    log.warning(
        "warning: the features have a frame shift of %g ms, and the model was made for %g ms",
        model.clock.frame_shift_ms,
        search.model.clock.frame_shift_ms,
    )
    return make_search(model, search.options, search.statistics)


def open_recogniser(parts: ModelParts, options: SearchOptions, frame_shift: float = 0.0) -> Recogniser:
    search = at_frame_shift(open_search(parts, options), frame_shift)
    return Recogniser(search, read_graph(parts.graph, search.model))
