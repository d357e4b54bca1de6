"""A round of training: label each shard, gather statistics from it, then update the model from their sum."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from dwell.errors import DwellError
from dwell.models.acoustic import AcousticModel
from dwell.training.labels import AlignedBatch
from dwell.training.statistics import Stats

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrainOptions:
    trainer: str = "mono"
    model_size: float = 1.0
    training_effort: float = 1.0


class Align(Enum):
    KEEP = auto()
    EVENLY = auto()
    SEARCH = auto()
    FROM_SCRATCH = auto()  # As SEARCH, first finding speaker transforms if the model needs them.


class Round(NamedTuple):
    accumulate: Callable[[AcousticModel, AlignedBatch], Stats] = lambda model, batch: {}
    update: Callable[[AcousticModel, Stats], AcousticModel] = lambda model, stats: model
    align: Align = Align.KEEP
    adapt: bool = False  # Whether the speakers' transforms are estimated anew.

    @property
    def relabels(self) -> bool:
        return self.align is not Align.KEEP or self.adapt


def round_count(usual: int, options: TrainOptions) -> int:
    return max(2, round(usual * options.training_effort))


def speech_frames(stats: Stats) -> float:
    """Every round counts all the frames, and those of speech."""
    return float(stats["totals"][1])


def update_model(round_: Round, model: AcousticModel, stats: Stats) -> AcousticModel:
    if not stats or not speech_frames(stats):
        raise DwellError(
            "no training utterance could be aligned to any word. "
            "Check that the transcripts, the lexicon and the audio belong together. "
            "Recordings of minutes need `dwell train`, which cuts them first."
        )
    if "likelihood" in stats:
        frames = stats["totals"][0]
        likelihood = stats["likelihood"][0] / frames
        log.info("log-likelihood %.3f per frame over %d frames, %d Gaussians", likelihood, frames, len(stats["counts"]))
    with threadpool_limits(1):  # BLAS rounds by the way that it shares out its work.
        return round_.update(model, stats)
