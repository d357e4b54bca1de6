"""Acoustic models of older formats."""

from collections.abc import Iterator
from typing import Any

from dwell.arrays import Array
from dwell.features.catalogue import FeatureOptions, as_one_front_end
from dwell.features.front_end import FrontEnd
from dwell.features.spectral import Filterbank
from dwell.features.splicing import Splicing
from dwell.io.files.array_folders import prefixed, under
from dwell.models.convolution import ConvolutionalNetwork
from dwell.store.migrations.amplitude_mean import AmplitudeMean
from dwell.store.migrations.feed_forward import FeedForwardNetwork

FIRST_FORMAT_WITH_SCORERS = 5
OLD_PIPELINES = {AmplitudeMean.kind: AmplitudeMean}
OLD_SCORERS = {FeedForwardNetwork.kind: FeedForwardNetwork}
Settings = dict[str, Any]
Arrays = dict[str, Array]


def _old_streams(settings: Settings, arrays: Arrays) -> list[tuple[FrontEnd, str, Arrays]]:
    """Each stream's front end, its kind of pipeline, and that pipeline's arrays."""
    front_ends = FeatureOptions(**settings["front_end"]).front_ends()
    kind = AmplitudeMean.kind if settings["emissions"] == ConvolutionalNetwork.kind else Splicing.kind
    if "listener.prior_mean" not in arrays:
        return [(as_one_front_end(front_ends), kind, under("pipeline", arrays))]
    cepstra, bands = front_ends
    return [
        (cepstra, kind, under("pipeline", arrays)),
        (bands, AmplitudeMean.kind, {"prior_mean": arrays["listener.prior_mean"]}),
    ]


def _old_scorers(settings: Settings, arrays: Arrays, main_stream: str) -> Iterator[tuple[Settings, Arrays]]:
    """There was a slot for each: `emissions` and their `unadapted` twin, a network beside them, and one on bands."""
    twin = under("unadapted", arrays)
    on_main_stream = {"stream": main_stream, "takes_speaker_transform": bool(twin)}
    yield {"kind": settings["emissions"], **on_main_stream}, under("emissions", arrays) | prefixed("unadapted", twin)
    if layers := under("layer", arrays):
        yield {"kind": FeedForwardNetwork.kind, **on_main_stream}, under("network", arrays) | prefixed("layer", layers)
    if network := under("convolution", arrays):
        yield {"kind": ConvolutionalNetwork.kind, **on_main_stream}, network
    if network := under("listener", arrays):
        yield {"kind": ConvolutionalNetwork.kind, "stream": Filterbank.name}, network


def acoustic_of_today(settings: Settings, arrays: Arrays) -> tuple[Settings, Arrays]:
    """Formats 1 to 4 had no lists of streams and scorers."""
    if settings["format_version"] >= FIRST_FORMAT_WITH_SCORERS:
        return settings, arrays
    new_settings: Settings = settings | {"streams": [], "scorers": []}
    new_arrays = dict(arrays)
    for number, (front_end, pipeline, pipeline_arrays) in enumerate(_old_streams(settings, arrays)):
        new_settings["streams"].append({"front_end": front_end.settings(), "pipeline": pipeline})
        new_arrays |= prefixed(f"stream{number}", pipeline_arrays)
    main_stream = new_settings["streams"][0]["front_end"]["name"]
    for number, (scorer, scorer_arrays) in enumerate(_old_scorers(settings, arrays, main_stream)):
        new_settings["scorers"].append(scorer)
        new_arrays |= prefixed(f"scorer{number}", scorer_arrays)
    return new_settings, new_arrays
