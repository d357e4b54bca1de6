"""Train a network through its epochs, a chunk of speech at a time. A killed job resumes after its last chunk."""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.checks import require
from dwell.io.array_folders import read_arrays, write_arrays
from dwell.io.atomic import atomic_folder
from dwell.models.acoustic import AcousticModel
from dwell.training.checkpoints import Checkpoints
from dwell.training.neural.design import NetworkOptions
from dwell.training.neural.examples import Example, batches, hours_of, network_of, with_weights
from dwell.training.neural.mmi import Bigram

CHUNK_HOURS = 1.5  # Shuffled together in memory.
FEWEST_CHUNKS = 10
# The last two are shares of the whole training.
LEARNING_RATE = 6e-3
WARM_UP = 0.03
COOL_DOWN = 0.8
BIGRAM_UTTERANCES = 20_000
log = logging.getLogger(__name__)


class Stage(NamedTuple):
    """A job's part in the whole training. With shards, it is one of `jobs` whose models are then averaged."""

    epochs: float  # Of the whole.
    strength: float
    number: int = 0
    rounds: int = 1
    jobs: int = 1

    def progress(self, share: float) -> float:
        return (self.number + share) / self.rounds

    def rate(self, share: float) -> float:
        """Averaging shortens each job's steps, so, as in Kaldi, they are longer."""
        progress = self.progress(share)
        return LEARNING_RATE * min(self.jobs, 9) ** 0.5 * min(progress / WARM_UP, 1, (1.005 - progress) / COOL_DOWN)


def _chunks(examples: Sequence[Example], stage: Stage, seed: int) -> list[Array]:
    """This stage's part of all the epochs, each of which has an order of its own."""
    first, last = (stage.progress(share) * stage.epochs for share in (0, 1))
    orders = [
        np.random.default_rng([seed, epoch]).permutation(len(examples)) for epoch in range(int(first), math.ceil(last))
    ]
    order = np.concatenate(orders)[int(first % 1 * len(examples)) :][: math.ceil((last - first) * len(examples))]
    count = max((last - first) * hours_of(examples) / CHUNK_HOURS, FEWEST_CHUNKS / stage.rounds)
    return np.array_split(order, min(math.ceil(count), len(order)))


def train(
    model: AcousticModel, examples: Sequence[Example], options: NetworkOptions, stage: Stage, checkpoints: Checkpoints
) -> tuple[AcousticModel, list[tuple[float, float]]]:
    """Also returns the training curve: epochs done, and the loss."""
    from dwell.training.neural.stepping import Stepper

    network = network_of(model)
    sample = examples[:: len(examples) // BIGRAM_UTTERANCES + 1]
    stepper = Stepper(
        network, Bigram.of((e.states for e in sample), network.states) if options.sequence_share else None
    )
    chunks = _chunks(examples, stage, options.seed)
    curve = []
    if done := checkpoints.latest():
        log.info("resuming after chunk %d", done)
        settings, arrays = read_arrays(checkpoints.at(done) / "state.json")
        stepper.restore(arrays)
        curve = list(map(tuple, settings["curve"]))
    for number in range(done, len(chunks)):
        random = np.random.default_rng([options.seed, stage.number, number, len(examples)])
        count, stream = batches(model, [examples[index] for index in chunks[number]], stage.strength, random)
        by_sequence = stage.progress((number + 0.5) / len(chunks)) > 1 - options.sequence_share
        losses = []
        for index, batch in enumerate(stream):
            losses.append(
                stepper.step(batch, stage.rate((number + (index + 1) / count) / len(chunks)), by_sequence, random)
            )
        curve.append(
            (round(stage.progress((number + 1) / len(chunks)) * stage.epochs, 2), round(float(np.mean(losses)), 4))
        )
        require(math.isfinite(curve[-1][1]), "the network's training diverged. Try another seed, or fewer shards")
        log.info(
            "epoch %.1f of %.1f: %s %.3f",
            curve[-1][0],
            stage.epochs,
            "MMI" if by_sequence else "cross-entropy",
            curve[-1][1],
        )
        with atomic_folder(checkpoints.at(number + 1)) as folder:
            write_arrays(folder / "state.json", {"curve": curve}, stepper.saved())
        checkpoints.drop_before(number + 1)
    return with_weights(model, stepper.weights), curve
