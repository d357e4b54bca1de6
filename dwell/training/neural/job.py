"""One job of a network's training, from its folders to its output."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dwell.alignment.transcripts import Transcripts
from dwell.checks import require
from dwell.features.archive import Shard
from dwell.features.front_end import FrontEnd
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import read_json, write_json
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.lexicon.units import Units
from dwell.models.acoustic import AcousticModel
from dwell.models.convolution import ConvolutionalNetwork, StepNetwork
from dwell.models.ctc import CtcNetwork
from dwell.store.acoustic import read_acoustic, write_acoustic
from dwell.training.checkpoints import Checkpoints
from dwell.training.labels import Labels
from dwell.training.neural.averaging import Impetus, boost
from dwell.training.neural.ctc import WholeUtterances, bare_model
from dwell.training.neural.design import Blueprint, Design, NetworkOptions
from dwell.training.neural.examples import Example, aligned_examples, evenly_sampled, hours_of, transcribed_examples
from dwell.training.neural.loop import Share, train_network
from dwell.training.neural.minibatches import Augmenter, state_log_priors
from dwell.training.trainers import LabelKind, network_kind, trainer_named

SAMPLED_UTTERANCES = 500  # For the scale of the network's input.


class NetworkJob(NamedTuple):
    source: Path
    features: Sequence[Path]
    labels: Sequence[Path]  # One for each of `features`.
    output: Path
    threads: int = 1
    # In shards: the model to go on from, and this job's place. Round 0 only makes the model to start from.
    start: Path | None = None
    round: int = 1
    rounds: int = 1
    jobs: int = 1


class _Material(NamedTuple):
    source: AcousticModel  # Whose tying the network gets.
    examples: list[Example]
    transcripts: Transcripts | None = None  # If the examples have no alignment.


def _material(job: NetworkJob, shards: Sequence[Shard], options: NetworkOptions) -> _Material:
    if trainer_named(options.trainer).labels is LabelKind.TRANSCRIPTS:
        lexicon = read_lang(job.source)
        units = Units.of(lexicon)
        return _Material(bare_model(units), transcribed_examples(shards), Transcripts(lexicon, units))
    require(len(job.labels) == len(job.features), "give --labels once for each FEATURES")
    source = read_acoustic(job.source)
    return _Material(source, aligned_examples(source, zip(shards, map(Labels.read, job.labels), strict=True)))


def _new_network(material: _Material, front_end: FrontEnd, options: NetworkOptions) -> tuple[AcousticModel, Design]:
    source, examples, transcripts = material
    require(examples, "no utterance has both features and an alignment. Check that they belong together")
    kind = network_kind(options.trainer)
    network = CtcNetwork if transcripts else StepNetwork if source.has_halves else ConvolutionalNetwork
    design = Design.of(hours_of(examples), kind.epochs_over_an_hour, options, kind.width_factor)
    log_priors = np.zeros(1 + len(source.units.names)) if transcripts else state_log_priors(source, examples)
    blueprint = Blueprint(design.width, kind.ahead, log_priors, options.seed, network)
    return kind.untrained_model(source, front_end, evenly_sampled(examples, SAMPLED_UTTERANCES), blueprint), design


def limit_threads(threads: int) -> None:
    """Before JAX is imported."""
    for variable in ("PJRT_NPROC", "NPROC"):  # XLA would take every core of the node.
        os.environ[variable] = str(threads)
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # Else two jobs cannot share a GPU's memory.


def run_network_job(job: NetworkJob, options: NetworkOptions) -> None:
    kind = network_kind(options.trainer)
    require(0 <= job.round <= job.rounds, "--round must be from 0 to --rounds")
    limit_threads(job.threads)

    shards = [Shard(folder) for folder in job.features]
    material = _material(job, shards, options)
    examples = material.examples
    if job.start:
        model = read_acoustic(job.start)
        record = read_json(job.start / "training.json")
    else:
        model, design = _new_network(material, shards[0].front_end, options)
        record = design._asdict() | {"curve": []}

    share = Share(
        record["epochs"] * boost(job.jobs),
        rounds_done=job.round - 1,
        rounds=job.rounds,
        decay_factor=boost(job.jobs) ** (2 * record["strength"]),
    )
    moments = Impetus.read(job.start).moments if job.start else {}
    inputs = filter(None, [job.source, job.start, *job.features, *job.labels])
    checkpoints = Checkpoints(job.output, (options, share), inputs)
    if job.round and examples:
        examples = list(kind.prepared(model, examples))
        augmenter = Augmenter(model, kind, record["strength"])
        feeder = WholeUtterances(augmenter, material.transcripts) if material.transcripts else augmenter
        model, curve, moments = train_network(feeder, examples, options, share, checkpoints, moments)
        record["curve"] += curve
    with atomic_folder(job.output) as folder:
        write_acoustic(folder, model)
        write_json(folder / "training.json", record | {"hours": hours_of(examples)})
        if job.round < job.rounds:
            Impetus(moments, velocity={}).write(folder)
    checkpoints.discard()
