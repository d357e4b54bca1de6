"""Aligned utterances, read from their archives as they are needed, and cut into batches."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up, floats
from dwell.checks import require
from dwell.corpus.utterances import Utterance
from dwell.features.archive import Shard, stored_features
from dwell.features.running_mean import RunningMean, loudness
from dwell.features.transforms import apply_affine
from dwell.lang.units import PAUSE_LABEL, label_of
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import Segmentation
from dwell.models.convolution import STEP, Convolution, stem_inputs
from dwell.syllables.pauses import near
from dwell.training.labels import Labels
from dwell.training.neural.augmentation import Random, at_another_tempo, vary_adapted, vary_bands
from dwell.training.neural.design import Design, NetworkOptions, untrained

# A batch. A larger one no longer fits a CPU's cache.
ROWS = 16
ROW_STEPS = 64
# Some utterances are shown unadapted, for speakers with too little speech to adapt to.
UNADAPTED_SHARE = 0.15
# Most are shown without their long pauses, which are easy, and which recognition skips.
WHOLE_PAUSES_SHARE = 0.3
PAUSE_MARGINS = (8, 32)
SAMPLED_UTTERANCES = 500


class Example(NamedTuple):
    utterance: Utterance
    states: Array
    spoken: Array  # per frame
    cmvn: Array
    transform: Array | None


class Batch(NamedTuple):
    """Step by step, with the rows side by side in each."""

    inputs: Array
    states: Array  # Of each step's frames.


def aligned_examples(source: AcousticModel, shards: Sequence[tuple[Shard, Labels]]) -> list[Example]:
    """In one order, however they were sharded."""
    examples = []
    for shard, labels in shards:
        for utterance in (u for group in shard.groups for u in group if u.key in labels.alignments):
            parts = Segmentation.of(labels.alignments.pop(utterance.key))
            spoken = (label_of(parts.symbols) != PAUSE_LABEL)[parts.units]
            group = utterance.group
            if len(spoken) > STEP:
                states = parts.tied_states(source.tree)
                examples.append(Example(utterance, states, spoken, shard.cmvn[group], labels.transforms.get(group)))
    return sorted(examples, key=lambda example: example.utterance.key)


def hours_of(examples: Sequence[Example]) -> float:
    return sum(example.utterance.seconds for example in examples) / 3600


def _stored(example: Example) -> Array:
    (features,) = stored_features([example.utterance])
    require(len(features) == len(example.states), f"{example.utterance.key} was aligned at another frame rate")
    return features


def _adapted(model: AcousticModel, example: Example, adapt: bool = True) -> Array:
    features = model.splicing.apply(_stored(example), model.splicing.mean(example.cmvn))
    return apply_affine(features, example.transform) if adapt and example.transform is not None else features


def network_of(model: AcousticModel) -> Convolution:
    network = model.network or model.emissions
    require(isinstance(network, Convolution), "the model has no convolutional network. Give one from train_convolution")
    assert isinstance(network, Convolution)
    return network


def with_weights(model: AcousticModel, weights: dict[str, Array]) -> AcousticModel:
    network = dataclasses.replace(network_of(model), weights=weights)
    return (
        dataclasses.replace(model, network=network) if model.network else dataclasses.replace(model, emissions=network)
    )


def initial_model(
    source: AcousticModel, shard: Shard, examples: Sequence[Example], options: NetworkOptions
) -> AcousticModel:
    """`source` with an untrained network: on bands in place of its mixtures, or on its own features beside them."""
    counts = np.ones(source.emissions.states)
    margin = sum(PAUSE_MARGINS) // 2
    for example in examples:
        counts += np.bincount(
            example.states, np.where(near(example.spoken, margin), 1, WHOLE_PAUSES_SHARE), len(counts)
        )
    log_priors = np.log(counts / counts.sum())
    width = Design.of(hours_of(examples), options).width
    sample = examples[:: divide_up(len(examples), SAMPLED_UTTERANCES)]
    if options.trainer == "adapted":
        squares = np.mean([np.mean(_adapted(source, example) ** 2, axis=0) for example in sample], axis=0)
        network = untrained(options, width, 1 / np.sqrt(squares + 1e-6), len(squares), log_priors)
        return dataclasses.replace(source, network=network)
    require(not shard.front_end.cepstra, "a network on bands needs features made with --cepstra=false --bands=N")
    spectrum = np.mean([np.average(bands, 0, loudness(bands)) for bands in map(_stored, sample)], axis=0)
    pipeline = RunningMean(floats(spectrum - spectrum.mean()))
    network = untrained(options, width, np.ones(pipeline.width), len(spectrum), log_priors)
    return dataclasses.replace(source, front_end=shard.front_end, pipeline=pipeline, emissions=network, unadapted=None)


def _varied(model: AcousticModel, example: Example, strength: float, random: Random) -> tuple[Array, Array]:
    if isinstance(model.pipeline, RunningMean):
        bands, frames = at_another_tempo(_stored(example), np.arange(len(example.states)), random)
        features = vary_bands(bands, model.pipeline, model.front_end.sample_rate, strength, random)
    else:
        scaled = _adapted(model, example, random.random() > UNADAPTED_SHARE) * network_of(model).input_scale
        features, frames = at_another_tempo(scaled, np.arange(len(example.states)), random)
        features = vary_adapted(features, strength, random)
    if random.random() > WHOLE_PAUSES_SHARE and example.spoken[frames].any():
        kept = near(example.spoken[frames], int(random.integers(*PAUSE_MARGINS)))
        features = features[kept]
        frames = frames[kept]
    return features, example.states[frames]


def batches(
    model: AcousticModel, examples: Sequence[Example], strength: float, random: Random
) -> tuple[int, Iterator[Batch]]:
    """Varied utterances end to end, cut into rows that are shuffled. Also returns the number of batches."""
    features, states = map(
        np.concatenate, zip(*(_varied(model, example, strength, random) for example in examples), strict=True)
    )
    row_frames = ROW_STEPS * STEP
    stacked = network_of(model).stacked
    rows = random.permutation(divide_up(len(states), row_frames))
    chosen = np.resize(rows, (max(round(len(rows) / ROWS), 1), ROWS))

    def batch(rows: Array) -> Batch:
        firsts = (np.arange(0, row_frames, STEP)[:, None] + rows * row_frames).ravel() % max(len(states) - STEP, 1)
        return Batch(
            stem_inputs(features, firsts, stacked), states.take(firsts[:, None] + np.arange(STEP), mode="clip")
        )

    return len(chosen), map(batch, chosen)
