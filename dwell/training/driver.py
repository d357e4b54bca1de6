"""Run a schedule's rounds in one process. Sharded runs call `Pass` and `update_model` from separate jobs."""

import logging
from collections.abc import Sequence

from dwell.io.files.atomic import atomic_folder
from dwell.models.acoustic import AcousticModel
from dwell.progress import progress
from dwell.store.acoustic import read_acoustic, write_acoustic
from dwell.training.checkpoints import Checkpoints
from dwell.training.labels import Labels
from dwell.training.passes import Pass, TrainingShard
from dwell.training.rounds import Round, update_model

log = logging.getLogger(__name__)


def train_in_rounds(
    rounds: Sequence[Round], model: AcousticModel, data: TrainingShard, checkpoints: Checkpoints, threads: int
) -> AcousticModel:
    done = checkpoints.latest()
    if done:
        log.info("resuming after round %d", done)
        model = read_acoustic(checkpoints.at(done))
        data = data._replace(labels=Labels.read(checkpoints.at(done)))
    for index in progress(range(done, len(rounds)), "round"):
        labels, stats = Pass(rounds[index], model, data).run(threads)
        data = data._replace(labels=labels)
        model = update_model(rounds[index], model, stats)
        with atomic_folder(checkpoints.at(index + 1)) as folder:
            write_acoustic(folder, model)
            labels.write(folder)
        checkpoints.drop_before(index + 1)
    return model
