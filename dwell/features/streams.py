"""A stream is one front end's frames, on their way to the scorers that ask for it by name."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.checks import check_array, require
from dwell.errors import DwellError
from dwell.features.front_end import FrontEnd


@dataclass(frozen=True, eq=False, repr=False)
class Pipeline(ABC):
    """Normalises a front end's frames. Its fields are arrays, which are saved with the model."""

    kind: ClassVar[str]
    has_running_mean: ClassVar[bool] = False  # Whether it follows the audio as it goes.
    has_speaker_mean: ClassVar[bool] = False  # Whether it needs all of a speaker's utterances first.
    prior_mean: Array  # Of the training speech.

    @property
    def input_width(self) -> int:
        return len(self.prior_mean)

    @property
    @abstractmethod
    def width(self) -> int:
        """The number of values in a frame that it gives."""

    def speaker_mean(self, cmvn: Array) -> Array:
        """What is known of it beforehand, given a speaker's statistics."""
        return self.prior_mean

    @abstractmethod
    def normalise(self, utterances: Sequence[Array], cmvn: Array | None = None) -> list[Array]:
        """The frames of one speaker's utterances. `cmvn` has that speaker's statistics, if they are known."""

    def check(self) -> None:
        check_array("prior_mean", self.prior_mean, np.float32, (None,))
        require(self.input_width and self.width, "the model sees no features")


@dataclass(frozen=True, eq=False, repr=False)
class Unchanged(Pipeline):
    """For frames that their front end has normalised."""

    kind = "unchanged"

    @property
    def width(self) -> int:
        return self.input_width

    def normalise(self, utterances: Sequence[Array], cmvn: Array | None = None) -> list[Array]:
        return list(utterances)


@dataclass(frozen=True, eq=False, repr=False)
class Centred(Unchanged):
    """Less the mean of the training speech."""

    kind = "centred"

    def normalise(self, utterances: Sequence[Array], cmvn: Array | None = None) -> list[Array]:
        return [frames - self.prior_mean for frames in utterances]


class Stream(NamedTuple):
    front_end: FrontEnd
    pipeline: Pipeline

    @property
    def name(self) -> str:
        return self.front_end.name


class Features:
    """An utterance's frames in each stream. Its length and its slices count frames."""

    def __init__(self, streams: dict[str, Array]) -> None:
        self.streams = streams

    @property
    def main(self) -> Array:
        """The first stream. Pauses are told by it, and a speaker's transform applies to it."""
        return next(iter(self.streams.values()))

    def with_main(self, frames: Array) -> "Features":
        return Features(self.streams | {next(iter(self.streams)): frames})

    def __len__(self) -> int:
        return len(self.main)

    def __getitem__(self, rows: slice | Array) -> "Features":
        return Features({name: frames[rows] for name, frames in self.streams.items()})


def stream_columns(streams: Sequence[Stream]) -> dict[str, slice]:
    """Where each stream lies in a stored matrix."""
    edges = [0, *itertools.accumulate(stream.pipeline.input_width for stream in streams)]
    return {stream.name: slice(edges[index], edges[index + 1]) for index, stream in enumerate(streams)}


def split_streams(matrix: Array, streams: Sequence[Stream]) -> Features:
    """All features reach a model through this check. Those of a corpus with no audio may lack the later streams."""
    columns = stream_columns(streams)
    widths = [place.stop for place in columns.values()]
    if matrix.ndim != 2 or matrix.shape[1] not in widths:
        cause = f"the features have size {matrix.shape}, but the model was trained on {widths[0]} columns"
        raise DwellError(f"{cause}. Give audio, or a feats.scp with features made as those for training were.")
    check_array("a matrix of feats.scp", matrix, np.float32, (None, None), low=-1e9, high=1e9)
    return Features({name: matrix[:, place] for name, place in columns.items() if place.stop <= matrix.shape[1]})


def normalise(streams: Sequence[Stream], raw: Sequence[Features], cmvn: Array | None = None) -> list[Features]:
    """One speaker's utterances, as scorers see them. `cmvn` has the statistics of the stored matrices."""
    normalised = [Features({}) for _ in raw]
    for stream, place in zip(streams, stream_columns(streams).values(), strict=True):
        having = [index for index, features in enumerate(raw) if stream.name in features.streams]
        if not having:
            continue
        stream_cmvn = None if cmvn is None else np.hstack([cmvn[:, place], cmvn[:, -1:]])
        utterances = [raw[index].streams[stream.name] for index in having]
        for index, frames in zip(having, stream.pipeline.normalise(utterances, stream_cmvn), strict=True):
            normalised[index].streams[stream.name] = frames
    return normalised
