"""The kinds of network. They differ in what they are given, and are all trained by one loop."""

import dataclasses
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from dwell.arrays import Array, floats
from dwell.checks import require
from dwell.features.encoders.front_end import LARGEST, Encoded
from dwell.features.front_end import FrontEnd
from dwell.features.running_mean import RunningMean, amplitudes
from dwell.features.spectral import Filterbank
from dwell.features.streams import Centred, Stream
from dwell.models.acoustic import AcousticModel
from dwell.models.adaptation import Fmllr
from dwell.models.convolution import ConvolutionalNetwork
from dwell.recognition.speakers import transformed
from dwell.training.neural.augmentation import (
    Random,
    at_another_tempo,
    jittered,
    vary_adapted,
    vary_bands,
    vary_encoded,
    with_lead_in,
)
from dwell.training.neural.design import Blueprint
from dwell.training.neural.examples import Example

# Some utterances are shown unadapted, for speakers with too little speech to adapt to.
UNADAPTED_SHARE = 0.15


class NetworkKind(ABC):
    ahead: ClassVar[tuple[int, ...]]  # The steps that each block looks ahead.
    epochs_over_an_hour: ClassVar[float]
    width_factor: ClassVar[float] = 1.0
    rough_share: ClassVar[float]  # How often an utterance is shown as one of its rough copies.
    dropout: ClassVar[float] = 0.0
    weight_decay: ClassVar[float] = 0.05

    @abstractmethod
    def untrained_model(
        self, source: AcousticModel, front_end: FrontEnd, sample: Sequence[Example], blueprint: Blueprint
    ) -> AcousticModel:
        """With the tying of `source`, for features from `front_end`."""

    @abstractmethod
    def varied(self, model: AcousticModel, example: Example, strength: float, random: Random) -> tuple[Array, Array]:
        """A fresh variant of the network's input, and for each of its frames the example's frame that it stands for."""

    def prepared(self, model: AcousticModel, examples: Sequence[Example]) -> Sequence[Example]:
        """With anything more that `varied` needs."""
        return examples

    def stem_rows(self, rows: Array, network: ConvolutionalNetwork, strength: float, random: Random) -> Array:
        """A last change to one minibatch's input."""
        return rows


class OnBands(NetworkKind):
    """A network on log-mel bands, in place of its source's mixtures."""

    ahead = (2, 2, 2, 2, 2, 0)  # With the stem and the running mean, it sees 45 frames ahead.
    epochs_over_an_hour = 52
    rough_share = 0.45

    def untrained_model(
        self, source: AcousticModel, front_end: FrontEnd, sample: Sequence[Example], blueprint: Blueprint
    ) -> AcousticModel:
        require(
            front_end.name == Filterbank.name, "a network on bands needs features made with --cepstra=false --bands=N"
        )
        matrices = (example.stored_matrix() for example in sample)
        spectrum = np.mean([np.average(bands, axis=0, weights=amplitudes(bands)) for bands in matrices], axis=0)
        pipeline = RunningMean(prior_mean=floats(spectrum - spectrum.mean()))
        network = blueprint.untrained(input_scale=np.ones(pipeline.width), stacked=pipeline.input_width)
        return dataclasses.replace(source, streams=(Stream(front_end, pipeline),)).with_scorer(network)

    def varied(self, model: AcousticModel, example: Example, strength: float, random: Random) -> tuple[Array, Array]:
        bands, origins = at_another_tempo(model.split(example.stored_matrix()).main, random)
        bands, origins = with_lead_in(bands, origins, example.is_spoken, random)
        return vary_bands(bands, model.streams[0], strength, random), origins


def _normalised(model: AcousticModel, example: Example, transform: Array | None) -> Array:
    (features,) = model.normalise([model.split(example.stored_matrix())], example.cmvn)
    return transformed(features, transform).main


def _transforms_of_copies(model: AcousticModel, examples: Sequence[Example]) -> dict[str, Array]:
    """For each group of rough copies. Recognition has to guess the states that are known here."""
    groups = defaultdict(list)
    for example in examples:
        for copy in example.rough_copies:
            groups[copy.utterance.group].append(copy)
    fmllr = Fmllr(model.mixtures)
    transforms = {}
    for name, copies in groups.items():
        frames = np.vstack([_normalised(model, copy, transform=None) for copy in copies])
        states = np.concatenate([copy.states for copy in copies])
        is_spoken = np.concatenate([copy.is_spoken for copy in copies])
        transforms[name] = fmllr.estimate(frames, states, is_spoken, current=fmllr.identity)
    return transforms


class OnAdaptedFeatures(NetworkKind):
    """A network beside its source's mixtures, on the same features."""

    ahead = (3, 3, 3, 3, 3, 3)
    epochs_over_an_hour = 24.0
    rough_share = 0.5

    def untrained_model(
        self, source: AcousticModel, front_end: FrontEnd, sample: Sequence[Example], blueprint: Blueprint
    ) -> AcousticModel:
        mixtures = source.mixtures
        source = source.for_alignment()
        matrices = (_normalised(source, example, example.transform) for example in sample)
        mean_squares = np.mean([np.mean(frames**2, axis=0) for frames in matrices], axis=0)
        network = blueprint.untrained(input_scale=1 / np.sqrt(mean_squares + 1e-6), stacked=len(mean_squares))
        network = dataclasses.replace(
            network, stream=mixtures.stream, takes_speaker_transform=mixtures.takes_speaker_transform
        )
        return dataclasses.replace(source, scorers=(mixtures, network))

    def prepared(self, model: AcousticModel, examples: Sequence[Example]) -> Sequence[Example]:
        if not model.is_speaker_adapted:
            return examples
        transforms = _transforms_of_copies(model, examples)

        def with_own_transform(copy: Example) -> Example:
            return copy._replace(transform=transforms[copy.utterance.group])

        return [
            example._replace(rough_copies=tuple(map(with_own_transform, example.rough_copies))) for example in examples
        ]

    def varied(self, model: AcousticModel, example: Example, strength: float, random: Random) -> tuple[Array, Array]:
        transform = example.transform if random.random() > UNADAPTED_SHARE else None
        scaled = _normalised(model, example, transform) * model.scorer_of(ConvolutionalNetwork).input_scale
        frames, origins = at_another_tempo(scaled, random)
        return vary_adapted(frames, strength, random), origins


class OnPerturbedCopies(OnAdaptedFeatures):
    """`hybrid`'s network. Its features hold each utterance at three speeds, and it is meant to be quick to train."""

    epochs_over_an_hour = 4.5


class OnEncodedFrames(NetworkKind):
    """A head: a network on a pretrained encoder's frames, in place of its source's mixtures."""

    ahead = (3, 3, 3, 3)
    epochs_over_an_hour = 12.0
    width_factor = 1.7
    rough_share = 0.6
    # An encoder's frames tell utterances apart so well that a head would learn an hour by heart.
    dropout = 0.15
    weight_decay = 0.15

    def untrained_model(
        self, source: AcousticModel, front_end: FrontEnd, sample: Sequence[Example], blueprint: Blueprint
    ) -> AcousticModel:
        require(front_end.name == Encoded.name, "a head needs features from encode_audio.py, with no --bands")
        moments = [(frames.mean(axis=0), (frames**2).mean(axis=0)) for frames in map(Example.stored_matrix, sample)]
        mean, mean_squares = np.mean(moments, axis=0)
        input_scale = 1 / np.sqrt(mean_squares - mean**2 + 1)
        input_scale[0] = 0  # The decibels, which would tie it to one level.
        pipeline = Centred(prior_mean=floats(np.rint(mean)))
        network = blueprint.untrained(input_scale, stacked=1)
        return dataclasses.replace(source, streams=(Stream(front_end, pipeline),)).with_scorer(network)

    def varied(self, model: AcousticModel, example: Example, strength: float, random: Random) -> tuple[Array, Array]:
        """As bytes, since a chunk of floats would take gigabytes."""
        (frames,) = model.streams[0].pipeline.normalise([example.stored_matrix()])
        return vary_encoded(np.rint(frames).clip(-LARGEST, LARGEST).astype(np.int8), strength, random)

    def stem_rows(self, rows: Array, network: ConvolutionalNetwork, strength: float, random: Random) -> Array:
        return jittered(rows * network.stem_scale, strength, random)


class ByCtc(OnEncodedFrames):
    """It has no alignment to lean on, and goes on gaining for longer. Its bands only tell speech from other sound."""

    epochs_over_an_hour = 42.0

    def untrained_model(
        self, source: AcousticModel, front_end: FrontEnd, sample: Sequence[Example], blueprint: Blueprint
    ) -> AcousticModel:
        model = super().untrained_model(source, front_end, sample, blueprint)
        bands = Filterbank(front_end.clock)
        stream = Stream(bands, RunningMean(prior_mean=np.zeros(bands.width, np.float32)))
        return dataclasses.replace(model, streams=(*model.streams, stream))
