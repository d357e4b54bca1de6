"""The models that training in rounds starts from."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, offsets, on_grid
from dwell.errors import DwellError
from dwell.features.archive import cmvn_path, read_front_end
from dwell.features.splicing import Splicing, delta_matrix
from dwell.features.streams import Stream
from dwell.io.files.tables import read_json
from dwell.io.kaldi.archives import read_ark
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.units import Units, label_of
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import Segmentation
from dwell.models.mixtures import Mixtures
from dwell.models.tree import NO_STATE, Tree
from dwell.store.acoustic import read_acoustic
from dwell.training.gaussians import transition_costs
from dwell.training.schedules.phone_models import STATES
from dwell.training.schedules.syllable_tying import PartitionOptions, tie_syllables
from dwell.training.trees import families


class Materials(NamedTuple):
    """What a trainer is given. The folders of features and of labels are one for each shard."""

    lexicon: Lexicon
    features: Sequence[Path]
    labels: Sequence[Path] = ()
    source: Path | None = None


def overall_cmvn(features: Sequence[Path]) -> Array:
    total = sum(on_grid(stats) for folder in features for _, stats in read_ark(cmvn_path(folder)))
    if not isinstance(total, np.ndarray) or not total[0, -1]:
        raise DwellError("the training data holds no sound. Check its audio.")
    return total


def frame_count(features: Sequence[Path]) -> float:
    return float(overall_cmvn(features)[0, -1])


def _untrained(features: Sequence[Path], units: Units, tree: Tree, shared: Array | None = None) -> AcousticModel:
    """Standard normals, on the frames with their deltas."""
    cmvn = overall_cmvn(features)
    mean = floats(cmvn[0, :-1] / cmvn[0, -1])
    stream = Stream(read_front_end(features[0]), Splicing(mean, delta_matrix(len(mean))))
    states = int((~tree.roots[tree.roots != NO_STATE]).max()) + 1
    mixtures = Mixtures(
        starts=offsets(np.ones(states, int)),
        weights=floats(np.ones(states)),
        means=floats(np.zeros((states, stream.pipeline.width))),
        variances=floats(np.ones((states, stream.pipeline.width))),
        stream=stream.name,
    )
    timing = transition_costs(np.zeros((states, 2)))
    return AcousticModel(streams=(stream,), units=units, tree=tree, scorers=(mixtures,), timing=timing, shared=shared)


def flat_start(materials: Materials) -> AcousticModel:
    units = Units.of(materials.lexicon)
    leaves = families(units)[:, None] * STATES + np.arange(STATES)
    return _untrained(materials.features, units, Tree.fixed(leaves))


def source_model(materials: Materials) -> AcousticModel:
    if materials.source is None:
        raise DwellError("this trainer starts from an earlier model. Give --labels and --source.")
    return read_acoustic(materials.source)


def syllable_start(materials: Materials) -> AcousticModel:
    options = PartitionOptions(**read_json(materials.labels[0] / "partition.json"))
    units = Units.of(materials.lexicon, whole_syllables=True, tones=options.syllable_tones)
    counts = np.zeros(len(units.names), int)
    for folder in materials.labels:
        for _, codes in read_ark(folder / "ali.ark"):
            np.add.at(counts, label_of(Segmentation.of(codes).symbols), 1)
    tree, shared = tie_syllables(units, counts, options.syllable_states, materials.lexicon.nuclei)
    return _untrained(materials.features, units, tree, shared)
