"""An acoustic model on disk: acoustic.json, and an .npy file for each array."""

import dataclasses
from pathlib import Path
from typing import Any

from dwell.arrays import Array
from dwell.features.catalogue import front_end_from
from dwell.features.running_mean import RunningMean
from dwell.features.splicing import Splicing
from dwell.features.standardising import LocalStandardising
from dwell.features.streams import Centred, Pipeline, Stream, Unchanged
from dwell.io.files.array_folders import checking, prefixed, read_arrays, under, write_arrays
from dwell.lang.lexicon.units import Units
from dwell.models.acoustic import AcousticModel
from dwell.models.catalogue import SCORERS
from dwell.models.consistency import check_model
from dwell.models.scorer import Scorer
from dwell.models.tree import Tree
from dwell.plugins import entry_named
from dwell.store.migrations.acoustic import OLD_PIPELINES, OLD_SCORERS, acoustic_of_today

MANIFEST = "acoustic.json"
_KINDS_OF_PIPELINE: list[type[Pipeline]] = [Splicing, LocalStandardising, RunningMean, Unchanged, Centred]
_PIPELINES = {pipeline.kind: pipeline for pipeline in _KINDS_OF_PIPELINE} | OLD_PIPELINES


def write_acoustic(folder: Path, model: AcousticModel) -> None:
    settings = {
        "streams": [
            {"front_end": stream.front_end.settings(), "pipeline": stream.pipeline.kind} for stream in model.streams
        ],
        "scorers": [{"kind": scorer.kind, **scorer.settings()} for scorer in model.scorers],
        "regions": model.tree.regions,
        "lag": model.lag,
        "units": dataclasses.asdict(model.units),
    }
    arrays = {
        "timing": model.timing,
        "tree.roots": model.tree.roots,
        "tree.nodes": model.tree.nodes,
        "tree.questions": model.tree.questions,
    }
    if model.shared is not None:
        arrays["shared"] = model.shared
    for number, stream in enumerate(model.streams):
        arrays |= prefixed(f"stream{number}", dataclasses.asdict(stream.pipeline))
    for number, scorer in enumerate(model.scorers):
        arrays |= prefixed(f"scorer{number}", scorer.arrays())
    write_arrays(folder / MANIFEST, settings, arrays)


def _stream_from(settings: dict[str, Any], arrays: dict[str, Array]) -> Stream:
    pipeline = _PIPELINES[settings["pipeline"]](**arrays)
    return Stream(front_end_from(settings["front_end"]), pipeline)


def _scorer_from(settings: dict[str, Any], arrays: dict[str, Array]) -> Scorer:
    kind = entry_named(settings["kind"], SCORERS | OLD_SCORERS, "scorer")
    return kind.from_arrays(arrays, {name: value for name, value in settings.items() if name != "kind"})


def _model_from(settings: dict[str, Any], arrays: dict[str, Array]) -> AcousticModel:
    streams = (_stream_from(saved, under(f"stream{n}", arrays)) for n, saved in enumerate(settings["streams"]))
    scorers = (_scorer_from(saved, under(f"scorer{n}", arrays)) for n, saved in enumerate(settings["scorers"]))
    units = settings["units"] | {"names": tuple(settings["units"]["names"])}
    return AcousticModel(
        streams=tuple(streams),
        units=Units(**units),
        tree=Tree(arrays["tree.roots"], arrays["tree.nodes"], arrays["tree.questions"], settings["regions"]),
        scorers=tuple(scorers),
        timing=arrays["timing"],
        shared=arrays.get("shared"),
        lag=settings["lag"],
    )


def read_acoustic(folder: Path) -> AcousticModel:
    manifest = folder / MANIFEST
    with checking(manifest):
        model = _model_from(*acoustic_of_today(*read_arrays(manifest)))
        check_model(model)
    return model
