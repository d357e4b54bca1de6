"""Run a schedule's rounds in one process. Sharded runs call `Pass` and `update_model` from separate jobs."""

import logging
from collections.abc import Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from dwell.alignment.transcripts import Transcripts
from dwell.errors import DwellError
from dwell.features.archive import Shard
from dwell.io.atomic import atomic_folder
from dwell.lang.lexicon import Lexicon
from dwell.models.acoustic import AcousticModel
from dwell.models.acoustic_folder import read_acoustic, write_acoustic
from dwell.progress import progress
from dwell.training.checkpoints import Checkpoints
from dwell.training.labels import Labels
from dwell.training.rounds import Pass, Round
from dwell.training.statistics import Stats

log = logging.getLogger(__name__)


def update_model(step: Round, model: AcousticModel, stats: Stats) -> AcousticModel:
    if not stats or not stats["totals"][1]:
        raise DwellError(
            "no training utterance could be aligned to any word. "
            "Check that the transcripts, the lexicon and the audio belong together. "
            "Recordings of minutes need `dwell train`, which cuts them first."
        )
    if "likelihood" in stats:
        frames = stats["totals"][0]
        log.info(
            "log-likelihood %.3f per frame over %d frames, %d Gaussians",
            stats["likelihood"][0] / frames,
            frames,
            len(stats["counts"]),
        )
    with threadpool_limits(1):  # BLAS rounds by the way that it shares out its work.
        return step.update(model, stats)


def train(
    rounds: Sequence[Round],
    model: AcousticModel,
    lexicon: Lexicon,
    shard: Shard,
    labels: Path | None,
    checkpoints: Checkpoints,
    threads: int,
) -> AcousticModel:
    if done := checkpoints.latest():
        log.info("resuming after round %d", done)
        model = read_acoustic(checkpoints.at(done))
        labels = checkpoints.at(done)
    current = Labels.read(labels) if labels else Labels()
    transcripts = Transcripts(lexicon, model.units)
    for index in progress(range(done, len(rounds)), "round"):
        current, stats = Pass(rounds[index], model, transcripts, shard, current).run(threads)
        model = update_model(rounds[index], model, stats)
        with atomic_folder(checkpoints.at(index + 1)) as folder:
            write_acoustic(folder, model)
            current.write(folder)
        checkpoints.drop_before(index + 1)
    return model
