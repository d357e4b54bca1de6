"""An acoustic model: its streams of features, its tying, and a list of weighted scorers."""

import dataclasses
from collections.abc import Container, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from dwell.arrays import Array, floats
from dwell.errors import DwellError
from dwell.features.clock import FrameClock
from dwell.features.extraction import extract_each
from dwell.features.splicing import Splicing
from dwell.features.streams import Features, Stream, normalise, split_streams
from dwell.features.time_map import TimeMap
from dwell.io.files.array_folders import digest_of
from dwell.lang.lexicon.units import Units
from dwell.models.alignments import HALVES, in_halves
from dwell.models.combining import mixtures_among
from dwell.models.convolution import STEP
from dwell.models.ctc import SKIPPABLE
from dwell.models.mixtures import Mixtures
from dwell.models.scorer import Scorer
from dwell.models.tree import Tree

SomeScorer = TypeVar("SomeScorer", bound=Scorer)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AcousticModel:
    streams: tuple[Stream, ...]  # All on one clock. The first is the main stream.
    units: Units
    tree: Tree
    scorers: tuple[Scorer, ...]
    # For each tied state. In a hidden Markov model (HMM): the costs of staying and of leaving. In a segment model:
    # the mean and the standard deviation of the log length.
    timing: Array
    # For syllable models, labels x states x any: shared states that a syllable's frames also train, or -1.
    shared: Array | None = None
    lag: int = 0  # Frames by which its boundaries come after the change in the sound.

    @property
    def clock(self) -> FrameClock:
        return self.streams[0].front_end.clock

    @property
    def states(self) -> int:
        """The number of tied states."""
        return self.scorers[0].states

    @property
    def is_segment_model(self) -> bool:
        return self.tree.regions > 1

    @property
    def is_ctc(self) -> bool:
        return self.scorers[0].is_ctc

    @property
    def output_step(self) -> int:
        """Frames that a search takes as one."""
        return self.scorers[0].output_step

    @property
    def has_halves(self) -> bool:
        """Whether its states are those of `alignments.in_halves`."""
        return self.tree.roots.shape[1] == HALVES and not (self.is_ctc or self.units.whole_syllables)

    def in_own_states(self, codes: Array) -> Array:
        """An alignment, which may be that of a model with more states in a unit."""
        return in_halves(codes, STEP) if self.has_halves else codes

    def optional_states(self) -> Array:
        """For each tied state: whether a search may leave it out. Such a one is the second of its unit's two."""
        if self.has_halves:
            return np.isin(self.tree.roots_above(self.states), self.tree.roots[:, 1])
        return np.isin(np.arange(self.states), SKIPPABLE if self.is_ctc else ())

    @property
    def is_pretrained(self) -> bool:
        return self.scorers[0].is_pretrained

    @property
    def is_speaker_adapted(self) -> bool:
        return any(scorer.takes_speaker_transform for scorer in self.scorers)

    @property
    def follows_speakers(self) -> bool:
        """Whether it gains from having each speaker's speech apart."""
        return self.is_speaker_adapted or any(stream.pipeline.has_speaker_mean for stream in self.streams)

    @property
    def tying_digest(self) -> str:
        """A digest of the units and the tree. A graph fits only a model with the same one."""
        return digest_of(self.units.names, *self.tree)

    @property
    def units_digest(self) -> str:
        """A digest of the units and their numbers of states. Dwell statistics fit only a model with the same one."""
        return digest_of(self.units.names, self.tree.roots.shape)

    def with_files(self, model_folder: Path) -> "AcousticModel":
        """Ready to compute features from audio."""
        streams = (stream._replace(front_end=stream.front_end.with_files(model_folder)) for stream in self.streams)
        return dataclasses.replace(self, streams=tuple(streams))

    def raw_features(self, samples: Array) -> Features:
        return Features(extract_each(samples, [stream.front_end for stream in self.streams]))

    def time_map(self, frames: int) -> TimeMap:
        return TimeMap(frames, self.clock, self.lag)

    def split(self, matrix: Array) -> Features:
        """A stored matrix, as streams."""
        return split_streams(matrix, self.streams)

    def normalise(self, raw: Sequence[Features], cmvn: Array | None = None) -> list[Features]:
        return normalise(self.streams, raw, cmvn)

    def at_frame_shift(self, seconds: float) -> "AcousticModel":
        streams = (stream._replace(front_end=stream.front_end.at_frame_shift(seconds)) for stream in self.streams)
        return dataclasses.replace(self, streams=tuple(streams))

    def for_alignment(self) -> "AcousticModel":
        """With the text known, Gaussians alone align as well as with networks beside them, and far sooner."""
        mixtures = mixtures_among(self.scorers)
        if not mixtures:
            return self
        return dataclasses.replace(self, streams=self.streams[:1], scorers=(mixtures,))

    def unadapted(self, streams: Container[str] | None = None) -> "AcousticModel":
        """The model for a speaker who has no transform yet, and whose features have these `streams`.

        A scorer that needs no transform makes far fewer errors than unadapted Gaussians, and takes their place.
        """
        present = [scorer for scorer in self.scorers if streams is None or scorer.stream in streams]
        scorers = tuple(scorer for scorer in present if not scorer.takes_speaker_transform)
        return dataclasses.replace(self, scorers=scorers or (present[0].without_speaker_transform(),))

    # What follows is for trainers, each of which knows the kind of model that it makes.

    def scorer_of(self, kind: type[SomeScorer]) -> SomeScorer:
        for scorer in self.scorers:
            if isinstance(scorer, kind):
                return scorer
        raise DwellError(f"the model has no {kind.kind} scorer. Give a model that this stage's trainer made.")

    @property
    def mixtures(self) -> Mixtures:
        return self.scorer_of(Mixtures)

    @property
    def splicing(self) -> Splicing:
        pipeline = self.streams[0].pipeline
        if not isinstance(pipeline, Splicing):
            raise DwellError("the model does not splice its features. Give a model of Gaussians, such as tri or sat.")
        return pipeline

    def with_scorer(self, scorer: Scorer, **changes: Any) -> "AcousticModel":
        """With this as its only scorer, on the main stream. `changes` are to the model's other fields."""
        on_main_stream = dataclasses.replace(scorer, stream=self.streams[0].name)
        return dataclasses.replace(self, scorers=(on_main_stream,), **changes)

    def with_matrix(self, matrix: Array) -> "AcousticModel":
        """With another matrix on its spliced frames."""
        pipeline = dataclasses.replace(self.splicing, matrix=floats(matrix))
        return dataclasses.replace(self, streams=(self.streams[0]._replace(pipeline=pipeline),))
