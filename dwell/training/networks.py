"""Train the feed-forward network by cross-entropy on aligned, speaker-adapted frames."""

import logging
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import kernel
from dwell.corpus.utterances import Utterance
from dwell.features.archive import Shard, stored_features
from dwell.features.transforms import apply_affine
from dwell.io.array_folders import read_arrays, write_arrays
from dwell.io.atomic import atomic_folder
from dwell.lang.units import is_speech
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import Segmentation
from dwell.models.network import OFFSETS, Network
from dwell.progress import progress
from dwell.training.checkpoints import Checkpoints
from dwell.training.labels import Labels
from dwell.training.rounds import TrainOptions

BATCH_FRAMES = 512
CHUNK_SECONDS = 6000.0  # Audio shuffled together in memory.
LEARNING_RATE = 2e-3
WEIGHT_DECAY = 0.1
INPUT_NOISE = 0.6
# Some utterances are shown unadapted, for speakers with too little speech to adapt to.
UNADAPTED_SHARE = 0.15
PAUSE_SHARE = 0.3  # Of pause frames, which are many and easy.
log = logging.getLogger(__name__)


class LabelledGroup(NamedTuple):
    group: list[Utterance]
    cmvn: Array
    labels: Labels


@kernel
def _adam(weights: Array, gradient: Array, mean: Array, square: Array, rate: float, decay: float) -> None:
    for i in range(len(weights)):
        mean[i] += np.float32(0.1) * (gradient[i] - mean[i])
        square[i] += np.float32(0.01) * (gradient[i] * gradient[i] + np.float32(1e-16) - square[i])
        # The tiny term keeps `mean` from decaying into denormal numbers, which are slow.
        mean[i] += np.float32(1e-20)
        weights[i] = weights[i] * decay - rate * mean[i] / (math.sqrt(square[i]) + np.float32(1e-7))


def gradients(layers: list[Array], inputs: Array, targets: Array) -> tuple[float, list[Array]]:
    """The mean cross-entropy, and its gradient for each layer."""
    values = [inputs]
    for index, layer in enumerate(layers):
        out = values[-1] @ layer[:-1]
        out += layer[-1]
        values.append(out if index == len(layers) - 1 else np.maximum(out, 0, out=out))
    error = values.pop()
    rows = np.arange(len(targets))
    error -= error.max(axis=1, keepdims=True)
    np.exp(np.maximum(error, -30, out=error), out=error)
    error *= 1 / (len(targets) * error.sum(axis=1, keepdims=True))
    loss = -float(np.log(error[rows, targets] * len(targets)).mean())
    error[rows, targets] -= 1 / len(targets)
    found = []
    for index in reversed(range(len(layers))):
        found.append(np.empty_like(layers[index]))
        np.matmul(values[index].T, error, out=found[-1][:-1])
        found[-1][-1] = error.sum(axis=0)
        if index:
            error = error @ layers[index][:-1].T
            error *= values[index] > 0
    return loss, found[::-1]


def _load_chunk(
    model: AcousticModel, groups: Sequence[LabelledGroup], random: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Frames (each utterance's ends repeated, to keep contexts inside it), the rows to train on, their states."""
    frames = []
    rows = []
    states = []
    filled = 0
    margin = OFFSETS[-1]
    for group, cmvn, labels in groups:
        mean = model.splicing.mean(cmvn)
        transform = labels.transforms.get(group[0].group)
        for utterance, raw in zip(group, stored_features(group), strict=True):
            if utterance.key not in labels.alignments:
                continue
            features = model.splicing.apply(raw, mean)
            parts = Segmentation.of(labels.alignments[utterance.key])
            if transform is not None and random.random() > UNADAPTED_SHARE:
                features = apply_affine(features, transform)
            used = (is_speech(parts.symbols))[parts.units] | (random.random(len(raw)) < PAUSE_SHARE)
            frames.append(features[np.clip(np.arange(-margin, len(raw) + margin), 0, len(raw) - 1)].astype(np.float16))
            rows.append(filled + margin + np.flatnonzero(used))
            states.append(parts.tied_states(model.tree)[used])
            filled += len(frames[-1])
    return np.concatenate(frames), np.concatenate(rows), np.concatenate(states)


def _chunks(groups: list[LabelledGroup], epochs: int) -> Iterator[list[LabelledGroup]]:
    """Groups in an order that changes with the epoch but not with the sharding."""
    count = math.ceil(sum(u.seconds for labelled in groups for u in labelled.group) / CHUNK_SECONDS)
    for epoch in range(epochs):
        order = sorted(groups, key=lambda labelled: zlib.crc32(f"{labelled.group[0].group} {epoch}".encode()[::-1]))
        yield from filter(None, (order[start::count] for start in range(count)))


def _initial_state(model: AcousticModel, width: int, depth: int) -> dict[str, Array]:
    random = np.random.default_rng(0)
    mixtures = model.mixtures
    sizes = [len(OFFSETS) * mixtures.means.shape[1], *[width] * depth, mixtures.states]
    state = {
        "scale": floats(1 / np.sqrt(mixtures.means.var(axis=0) + mixtures.variances.mean(axis=0))),
        "priors": np.ones(mixtures.states),
    }
    for index, (inputs, outputs) in enumerate(zip(sizes, sizes[1:], strict=False)):
        layer = floats(np.vstack([random.normal(0, math.sqrt(1 / inputs), (inputs, outputs)), np.zeros(outputs)]))
        state |= {f"layer{index}": layer, f"mean{index}": np.zeros_like(layer), f"square{index}": np.zeros_like(layer)}
    return state


def train_network(
    model: AcousticModel, shards: Sequence[tuple[Shard, Labels]], options: TrainOptions, checkpoints: Checkpoints
) -> Network:
    groups = [
        LabelledGroup(group, shard.cmvn[group[0].group], labels)
        for shard, labels in shards
        for group in shard.groups
        if any(utterance.key in labels.alignments for utterance in group)
    ]
    hours = sum(utterance.seconds for labelled in groups for utterance in labelled.group) / 3600
    # Small sets need more epochs than large ones, and tiny ones cannot repay them.
    epochs = max(1, round(options.training_effort * min(7, 9 / hours**0.5)))
    width = 32 * max(2, min(32, round(options.model_size * 7 * hours**0.25)))
    depth = 3
    chunks = list(_chunks(groups, epochs))
    done = checkpoints.latest()
    state = _initial_state(model, width, depth)
    if done:
        log.info("resuming after chunk %d", done)
        state = {name: values.copy() for name, values in read_arrays(checkpoints.at(done) / "state.json")[1].items()}
    layers = [state[f"layer{index}"] for index in range(depth + 1)]
    for number in progress(range(done, len(chunks)), "chunk"):
        random = np.random.default_rng(number)
        frames, rows, states = _load_chunk(model, chunks[number], random)
        state["priors"] += np.bincount(states, minlength=len(state["priors"]))
        noise = random.standard_normal((16 * BATCH_FRAMES, len(layers[0]) - 1), np.float32) * np.float32(INPUT_NOISE)
        batches = np.array_split(random.permutation(len(rows)), math.ceil(len(rows) / BATCH_FRAMES))
        losses = []
        for step, batch in enumerate(batches):
            elapsed = (number + (step + 1) / len(batches)) / len(chunks)
            rate = LEARNING_RATE * min(elapsed / 0.03, 1.01 - elapsed)
            inputs = (frames[rows[batch, None] + OFFSETS] * state["scale"]).reshape(len(batch), -1)
            inputs += noise[random.integers(len(noise) - len(batch)) :][: len(batch)]
            loss, found = gradients(layers, inputs, states[batch])
            losses.append(loss)
            for index, (layer, gradient) in enumerate(zip(layers, found, strict=True)):
                _adam(
                    layer.ravel(),
                    gradient.ravel(),
                    state[f"mean{index}"].ravel(),
                    state[f"square{index}"].ravel(),
                    rate,
                    1 - rate * WEIGHT_DECAY,
                )
        log.info("cross-entropy %.3f over %d frames", np.mean(losses), len(rows))
        with atomic_folder(checkpoints.at(number + 1)) as folder:
            write_arrays(folder / "state.json", {}, state)
        checkpoints.drop_before(number + 1)
    return Network(state["scale"], floats(np.log(state["priors"] / state["priors"].sum())), layers)
