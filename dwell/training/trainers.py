"""The seam between trainers and the recipe: one entry says what a trainer reads, runs and writes."""

import dataclasses
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from dwell.errors import DwellError
from dwell.models.acoustic import AcousticModel
from dwell.plugins import entry_named
from dwell.training.neural.kinds import (
    ByCtc,
    NetworkKind,
    OnAdaptedFeatures,
    OnBands,
    OnEncodedFrames,
    OnPerturbedCopies,
)
from dwell.training.rounds import Round, TrainOptions
from dwell.training.schedules.halves import halves_rounds
from dwell.training.schedules.lag import measuring_lag
from dwell.training.schedules.phone_models import mono_rounds, sat_rounds, tri_rounds, tying_rounds
from dwell.training.schedules.segment_models import segment_rounds
from dwell.training.schedules.syllable_models import cdcpm_rounds, fuzzy_vq_rounds, mgcpm_rounds
from dwell.training.starts import Materials, flat_start, source_model, syllable_start


class LabelKind(Enum):
    """What a trainer learns from. The *source* is the model that conf/models.yaml names as such."""

    TRANSCRIPTS = auto()
    ALIGNMENT = auto()  # The source's, of the features that are trained on.
    ALIGNMENT_OF_OTHER_FEATURES = auto()  # The source's, of its own features. They have the same frames.
    PARTITION = auto()  # Of the source's syllables into states.
    OWN = auto()  # It starts from a whole model, and its own folder keeps the alignment that it makes.
    NONE = auto()  # It only joins models. Their labels stand in for its own.


class DwellSource(Enum):
    """Where the dwells of a trained model are counted."""

    MODELS_ALIGNMENT = auto()
    LABELS = auto()  # For a model that never aligns by states, or whose states are its source's.
    # A search with no transition costs has other dwells than the partition, which EFVS still needs.
    MODELS_ALIGNMENT_AND_PARTITION = auto()


@dataclass(frozen=True, kw_only=True)
class Trainer:
    # What it reads.
    labels: LabelKind
    needs_audio: bool = False  # Whether a corpus of stored features will not do.
    # What it runs. train_model.py needs `start` and `rounds`, and the stages that train networks need `network`.
    stage: str = "train_model"
    start: Callable[[Materials], AcousticModel] | None = None
    rounds: Callable[[TrainOptions, float], list[Round]] | None = None  # The number is that of the training frames.
    network: NetworkKind | None = None
    # What it writes.
    keeps_tying: bool = False  # Whether the model has its source's tied states, and so shares its graph.
    keeps_alignment: bool = False  # Whether its labels stand in for an alignment of its own.
    dwells: DwellSource = DwellSource.MODELS_ALIGNMENT
    # For the terminal, and its guess at the time that is left.
    makes: str = "a model"
    cpu_seconds_an_hour: float = 50.0
    search_cost: float = 1.0  # Against that of `tri`.


_ON_ADAPTED_FEATURES = Trainer(
    labels=LabelKind.ALIGNMENT_OF_OTHER_FEATURES,
    stage="train_convolution",
    network=OnAdaptedFeatures(),
    keeps_tying=True,
    dwells=DwellSource.LABELS,
    makes="the speaker-adapted network",
    cpu_seconds_an_hour=200,
)

_CONTINUATION = Trainer(
    labels=LabelKind.OWN,
    stage="continue_training",
    dwells=DwellSource.LABELS,
    makes="the adapted model",
    cpu_seconds_an_hour=250,
)

TRAINERS: dict[str, Trainer] = {
    "mono": Trainer(
        labels=LabelKind.TRANSCRIPTS,
        start=flat_start,
        rounds=mono_rounds,
        makes="single phones",
        cpu_seconds_an_hour=50,
    ),
    "aligner": Trainer(
        labels=LabelKind.TRANSCRIPTS,
        stage="train_aligner",
        makes="the aligner's phones",
        cpu_seconds_an_hour=40,
    ),
    "tri": Trainer(
        labels=LabelKind.ALIGNMENT,
        start=source_model,
        rounds=tri_rounds,
        makes="phones in context",
        cpu_seconds_an_hour=22,
    ),
    "sat": Trainer(
        labels=LabelKind.ALIGNMENT,
        start=source_model,
        rounds=sat_rounds,
        makes="speaker-adapted phones",
        cpu_seconds_an_hour=30,
    ),
    "tying": Trainer(
        labels=LabelKind.ALIGNMENT_OF_OTHER_FEATURES,
        start=flat_start,
        rounds=tying_rounds,
        keeps_alignment=True,
        makes="tied states",
        cpu_seconds_an_hour=6,
    ),
    "halves": Trainer(
        labels=LabelKind.ALIGNMENT_OF_OTHER_FEATURES,
        start=source_model,
        rounds=halves_rounds,
        keeps_alignment=True,
        makes="the network's tied states",
        cpu_seconds_an_hour=4,
    ),
    "ssm": Trainer(
        labels=LabelKind.ALIGNMENT,
        start=source_model,
        rounds=segment_rounds,
        dwells=DwellSource.LABELS,
        makes="the segment model",
        cpu_seconds_an_hour=75,
        search_cost=2.5,
    ),
    "mgcpm": Trainer(
        labels=LabelKind.PARTITION,
        start=syllable_start,
        rounds=mgcpm_rounds,
        dwells=DwellSource.MODELS_ALIGNMENT_AND_PARTITION,
        makes="MGCPM syllables",
        cpu_seconds_an_hour=8,
    ),
    "cdcpm": Trainer(
        labels=LabelKind.PARTITION,
        start=syllable_start,
        rounds=cdcpm_rounds,
        dwells=DwellSource.MODELS_ALIGNMENT_AND_PARTITION,
        makes="CDCPM syllables",
        cpu_seconds_an_hour=8,
    ),
    "fvq": Trainer(
        labels=LabelKind.PARTITION,
        start=syllable_start,
        rounds=fuzzy_vq_rounds,
        makes="fuzzy-VQ syllables",
        cpu_seconds_an_hour=40,
    ),
    "bands": Trainer(
        labels=LabelKind.ALIGNMENT_OF_OTHER_FEATURES,
        needs_audio=True,
        stage="train_convolution",
        network=OnBands(),
        keeps_tying=True,
        dwells=DwellSource.LABELS,
        makes="the network",
        cpu_seconds_an_hour=400,
    ),
    "head": Trainer(
        labels=LabelKind.ALIGNMENT_OF_OTHER_FEATURES,
        needs_audio=True,
        stage="train_convolution",
        network=OnEncodedFrames(),
        keeps_tying=True,
        dwells=DwellSource.LABELS,
        makes="the encoder's head",
        cpu_seconds_an_hour=300,
    ),
    "ctc": Trainer(
        labels=LabelKind.TRANSCRIPTS,
        needs_audio=True,
        stage="train_convolution",
        network=ByCtc(),
        makes="the encoder's CTC head",
        cpu_seconds_an_hour=900,
    ),
    "adapted": _ON_ADAPTED_FEATURES,
    # The same, in one job on any number of shards.
    "network": dataclasses.replace(
        _ON_ADAPTED_FEATURES,
        labels=LabelKind.ALIGNMENT,
        stage="train_network",
        network=OnPerturbedCopies(),
        makes="the hybrid network",
    ),
    "continuation": _CONTINUATION,
    "self-training": dataclasses.replace(_CONTINUATION, keeps_tying=True, makes="the self-trained model"),
    "given": Trainer(labels=LabelKind.OWN, stage="take_model", search_cost=2.5),
    "combination": Trainer(
        labels=LabelKind.NONE,
        stage="combine_models",
        keeps_tying=True,
        dwells=DwellSource.LABELS,
        makes="the combined networks",
        search_cost=2.5,
    ),
}


def trainer_named(name: str) -> Trainer:
    return entry_named(name, TRAINERS, "trainer")


def _of_another_stage(name: str) -> DwellError:
    return DwellError(f"the trainer {name} does not run in this stage. Use steps/{trainer_named(name).stage}.py.")


def network_kind(name: str) -> NetworkKind:
    kind = trainer_named(name).network
    if not kind:
        raise _of_another_stage(name)
    return kind


def initial_model(options: TrainOptions, materials: Materials) -> AcousticModel:
    trainer = trainer_named(options.trainer)
    if not trainer.start:
        raise _of_another_stage(options.trainer)
    if trainer.labels is not LabelKind.TRANSCRIPTS and not materials.labels:
        raise DwellError(f"the trainer {options.trainer} starts from an earlier model. Give --labels and --source.")
    return trainer.start(materials)


def schedule(options: TrainOptions, frames: float = 0) -> list[Round]:
    """The number of rounds depends on `options` alone, so that a workflow can be planned before it runs."""
    trainer = trainer_named(options.trainer)
    if not trainer.rounds:
        raise _of_another_stage(options.trainer)
    *earlier, last = trainer.rounds(options, frames)
    return [*earlier, measuring_lag(last)]


def blocks(options: TrainOptions) -> list[range]:
    """The rounds of a sharded run, in runs that begin with an alignment or an adaptation.

    Only a block's first round has a job for each shard. The others are cheap, and the update job runs them
    itself, because every job in a row costs a wait in a cluster's queue.
    """
    rounds = schedule(options)
    firsts = [index for index, round_ in enumerate(rounds) if index == 0 or round_.relabels]
    return [range(first, last) for first, last in itertools.pairwise([*firsts, len(rounds)])]
