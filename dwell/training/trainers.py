"""Each kind of model: where its training starts, and its rounds."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dwell.arrays import Array, floats, on_grid
from dwell.errors import DwellError
from dwell.features.archive import cmvn_path
from dwell.features.mfcc import FeatureOptions
from dwell.features.pipeline import Pipeline, delta_matrix
from dwell.io.archives import read_ark
from dwell.io.tables import read_json
from dwell.lang.lexicon import Lexicon
from dwell.lang.units import Units, label_of
from dwell.models.acoustic import AcousticModel
from dwell.models.acoustic_folder import read_acoustic
from dwell.models.alignments import Segmentation
from dwell.models.tree import NO_STATE, Tree
from dwell.training.gaussians import placeholder, transition_costs
from dwell.training.lag import measuring_lag
from dwell.training.phone_models import STATES, mono_rounds, sat_rounds, tri_rounds
from dwell.training.rounds import Align, Round, TrainOptions
from dwell.training.segment_models import segment_rounds
from dwell.training.syllable_models import fuzzy_vq_rounds, mixture_rounds
from dwell.training.syllable_tying import PartitionOptions, tie_syllables
from dwell.training.trees import families

_SCHEDULES = {
    "mono": mono_rounds,
    "tri": tri_rounds,
    "sat": sat_rounds,
    "ssm": segment_rounds,
    "mgcpm": mixture_rounds,
    "cdcpm": mixture_rounds,
}


def schedule(options: TrainOptions, frames: float = 0) -> list[Round]:
    """The number of rounds depends on `options` alone, so that a workflow can be planned before it runs."""
    if options.trainer not in (*_SCHEDULES, "fvq"):
        raise DwellError(f"there is no trainer {options.trainer!r}. Use one of: fvq, {', '.join(_SCHEDULES)}.")
    rounds = fuzzy_vq_rounds(options, frames) if options.trainer == "fvq" else _SCHEDULES[options.trainer](options)
    return [*rounds[:-1], measuring_lag(rounds[-1])]


def overall_cmvn(features: Sequence[Path]) -> Array:
    total = sum(on_grid(stats) for folder in features for _, stats in read_ark(cmvn_path(folder)))
    if not isinstance(total, np.ndarray) or not total[0, -1]:
        raise DwellError("the training data holds no sound. Check its audio.")
    return total


def delta_pipeline(features: Sequence[Path]) -> Pipeline:
    stats = overall_cmvn(features)
    return Pipeline(floats(stats[0, :-1] / stats[0, -1]), delta_matrix(stats.shape[1] - 1))


def _untrained(features: Sequence[Path], units: Units, tree: Tree, shared: Array | None = None) -> AcousticModel:
    pipeline = delta_pipeline(features)
    states = int((~tree.roots[tree.roots != NO_STATE]).max()) + 1
    front_end = FeatureOptions(**read_json(features[0] / "front_end.json"))
    timing = transition_costs(np.zeros((states, 2)))
    return AcousticModel(
        front_end, pipeline, units, tree, placeholder(states, len(pipeline.matrix)), timing, shared=shared
    )


def flat_start(lexicon: Lexicon, features: Sequence[Path]) -> AcousticModel:
    units = Units.of(lexicon)
    return _untrained(features, units, Tree.fixed(families(units)[:, None] * STATES + np.arange(STATES)))


def syllable_start(lexicon: Lexicon, features: Sequence[Path], partitions: Sequence[Path]) -> AcousticModel:
    options = PartitionOptions(**read_json(partitions[0] / "partition.json"))
    units = Units.of(lexicon, whole_syllables=True, tones=options.syllable_tones)
    counts = np.zeros(len(units.names), int)
    for folder in partitions:
        for _, codes in read_ark(folder / "ali.ark"):
            np.add.at(counts, label_of(Segmentation.of(codes).symbols), 1)
    return _untrained(features, units, *tie_syllables(units, counts, options.syllable_states, lexicon.nuclei))


def initial_model(
    options: TrainOptions, lexicon: Lexicon, source: Path | None, features: Sequence[Path], labels: Sequence[Path]
) -> AcousticModel:
    if options.trainer == "mono":
        return flat_start(lexicon, features)
    if not labels or (source is None and options.trainer in ("tri", "sat", "ssm")):
        raise DwellError(f"the trainer {options.trainer} starts from an earlier model. Give --labels and --source.")
    if source and options.trainer in ("tri", "sat", "ssm"):
        return read_acoustic(source)
    return syllable_start(lexicon, features, labels)


def blocks(options: TrainOptions) -> list[range]:
    """The rounds of a sharded run, in runs that begin with an alignment or an adaptation.

    Only a block's first round has a job for each shard. The others are cheap, and the update job runs them
    itself, because every job in a row costs a wait in a cluster's queue.
    """
    rounds = schedule(options)
    firsts = [index for index, step in enumerate(rounds) if not index or step.align is not Align.KEEP or step.adapt]
    return [range(first, last) for first, last in zip(firsts, [*firsts[1:], len(rounds)], strict=True)]
