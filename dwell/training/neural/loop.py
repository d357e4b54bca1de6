"""Train a network through its epochs, a chunk of speech at a time. A killed job resumes after its last chunk."""

import dataclasses
import logging
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.checks import require
from dwell.io.files.array_folders import prefixed, read_arrays, under, write_arrays
from dwell.io.files.atomic import atomic_folder
from dwell.models.acoustic import AcousticModel
from dwell.models.convolution import ConvolutionalNetwork
from dwell.training.checkpoints import Checkpoints
from dwell.training.neural.ctc import WholeMinibatch, WholeUtterances
from dwell.training.neural.design import NetworkOptions
from dwell.training.neural.examples import Example, evenly_sampled, hours_of
from dwell.training.neural.minibatches import Augmenter, Minibatch, priors_for_searching
from dwell.training.neural.mmi import Bigram

CHUNK_HOURS = 1.5  # Shuffled together in memory.
FEWEST_CHUNKS = 10
LEARNING_RATE = 6e-3
# The rate rises over the first of these shares of the whole training, and falls over the second.
WARM_UP = 0.03
COOL_DOWN = 0.8
BIGRAM_UTTERANCES = 20_000
Curve = list[tuple[float, float]]  # Epochs done, and the loss.
log = logging.getLogger(__name__)


class Share(NamedTuple):
    """A job's part in the whole training. With shards, it is one round of one shard."""

    epochs: float  # Of the whole.
    rounds_done: int = 0
    rounds: int = 1
    rate_factor: float = 1.0  # Fine-tuning takes shorter steps.
    decay_factor: float = 1.0  # Shards go over their speech more often, and would learn a little of it by heart.

    def progress(self, done: float) -> float:
        """Through the whole training, when this job has `done` so much of its own."""
        return (self.rounds_done + done) / self.rounds

    def learning_rate(self, done: float) -> float:
        progress = self.progress(done)
        peak = LEARNING_RATE * self.rate_factor
        return float(peak * min(progress / WARM_UP, 1, (1.005 - progress) / COOL_DOWN))


class Trained(NamedTuple):
    model: AcousticModel
    curve: Curve
    moments: dict[str, Array]


def with_network(model: AcousticModel, **changes: Any) -> AcousticModel:
    old = model.scorer_of(ConvolutionalNetwork)
    new = dataclasses.replace(old, **changes)
    return dataclasses.replace(model, scorers=tuple(new if scorer is old else scorer for scorer in model.scorers))


def _chunks(examples: Sequence[Example], share: Share, seed: int) -> list[list[Example]]:
    """This job's part of all the epochs, each of which has an order of its own."""
    first_epoch = share.progress(0) * share.epochs
    last_epoch = share.progress(1) * share.epochs
    epochs = last_epoch - first_epoch
    orders = [
        np.random.default_rng([seed, epoch]).permutation(len(examples))
        for epoch in range(int(first_epoch), math.ceil(last_epoch))
    ]
    already_shown = int(first_epoch % 1 * len(examples))
    order = np.concatenate(orders)[already_shown:][: math.ceil(epochs * len(examples))]
    count = max(epochs * hours_of(examples) / CHUNK_HOURS, FEWEST_CHUNKS / share.rounds)
    return [[examples[index] for index in chunk] for chunk in np.array_split(order, min(math.ceil(count), len(order)))]


def train_network(
    augmenter: Augmenter | WholeUtterances,
    examples: Sequence[Example],
    options: NetworkOptions,
    share: Share,
    checkpoints: Checkpoints,
    moments: dict[str, Array] | None = None,
) -> Trained:
    """Go on from the augmenter's model, and from the optimiser's `moments` of an earlier round."""
    from dwell.training.neural.stepping import Stepper  # Imports JAX.

    network = augmenter.model.scorer_of(ConvolutionalNetwork)
    bigram = None
    is_aligned = isinstance(augmenter, Augmenter)
    if options.sequence_share and is_aligned:
        bigram = Bigram.of((example.states for example in evenly_sampled(examples, BIGRAM_UTTERANCES)), network.states)
    weight_decay = augmenter.kind.weight_decay * share.decay_factor
    stepper = Stepper(network, bigram, augmenter.kind.dropout, weight_decay)
    curve: Curve = []
    chunks_done = checkpoints.latest()
    if chunks_done:
        log.info("resuming after chunk %d", chunks_done)
        settings, arrays = read_arrays(checkpoints.at(chunks_done) / "state.json")
        stepper.restore(under("weights", arrays), under("moments", arrays))
        curve = list(map(tuple, settings["curve"]))
    elif moments:
        stepper.restore(network.weights, moments)

    chunks = _chunks(examples, share, options.seed)
    for number in range(chunks_done, len(chunks)):
        random = np.random.default_rng([options.seed, share.rounds_done, number, len(examples)])
        by_sequence = share.progress((number + 0.5) / len(chunks)) > 1 - options.sequence_share
        made: tuple[int, Iterator[Minibatch | WholeMinibatch]] = augmenter.minibatches(chunks[number], random)
        count, minibatches = made
        losses = []
        for step, minibatch in enumerate(minibatches, 1):
            rate = share.learning_rate(done=(number + step / count) / len(chunks))
            losses.append(stepper.step(minibatch, rate, by_sequence, random))
        epoch = round(share.progress((number + 1) / len(chunks)) * share.epochs, 2)
        loss = round(float(np.mean(losses)), 4)
        require(math.isfinite(loss), "the network's training diverged. Try another seed, or fewer shards")
        criterion = ("MMI" if by_sequence else "cross-entropy") if is_aligned else "CTC"
        log.info("epoch %.1f of %.1f: %s %.3f", epoch, share.epochs, criterion, loss)
        curve.append((epoch, loss))
        with atomic_folder(checkpoints.at(number + 1)) as folder:
            arrays = prefixed("weights", stepper.weights) | prefixed("moments", stepper.moments)
            write_arrays(folder / "state.json", {"curve": curve}, arrays)
        checkpoints.drop_before(number + 1)
    model = with_network(augmenter.model, weights=stepper.weights)
    if is_aligned and share.progress(1) == 1:
        model = with_network(model, log_priors=priors_for_searching(network.log_priors, network))
    return Trained(model, curve, stepper.moments)
