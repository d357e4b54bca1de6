"""The kinds of network. They differ in what they are given, and are all trained by one loop."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from dwell.arrays import Array, floats
from dwell.checks import require
from dwell.features.front_end import FrontEnd
from dwell.features.running_mean import RunningMean, amplitudes
from dwell.features.spectral import Bands
from dwell.features.streams import Stream
from dwell.models.acoustic import AcousticModel
from dwell.models.convolution import ConvolutionalNetwork
from dwell.recognition.speakers import transformed
from dwell.training.neural.augmentation import Random, at_another_tempo, vary_adapted, vary_bands
from dwell.training.neural.design import Blueprint
from dwell.training.neural.examples import Example

# Some utterances are shown unadapted, for speakers with too little speech to adapt to.
UNADAPTED_SHARE = 0.15


class NetworkKind(ABC):
    ahead: ClassVar[tuple[int, ...]]  # The steps that each block looks ahead.
    epochs_over_an_hour: ClassVar[float]

    @abstractmethod
    def untrained_model(
        self, source: AcousticModel, front_end: FrontEnd, sample: Sequence[Example], blueprint: Blueprint
    ) -> AcousticModel:
        """With the tying of `source`, for features from `front_end`."""

    @abstractmethod
    def varied(self, model: AcousticModel, example: Example, strength: float, random: Random) -> tuple[Array, Array]:
        """A fresh variant of the network's input, and for each of its frames the example's frame that it stands for."""


class OnBands(NetworkKind):
    """A network on log-mel bands, in place of its source's mixtures."""

    ahead = (2, 2, 2, 2, 2, 0)  # With the stem and the running mean, it sees 45 frames ahead.
    epochs_over_an_hour = 44

    def untrained_model(
        self, source: AcousticModel, front_end: FrontEnd, sample: Sequence[Example], blueprint: Blueprint
    ) -> AcousticModel:
        require(front_end.name == Bands.name, "a network on bands needs features made with --cepstra=false --bands=N")
        matrices = (example.stored_matrix() for example in sample)
        spectrum = np.mean([np.average(bands, axis=0, weights=amplitudes(bands)) for bands in matrices], axis=0)
        pipeline = RunningMean(prior_mean=floats(spectrum - spectrum.mean()))
        network = blueprint.untrained(input_scale=np.ones(pipeline.width), stacked=pipeline.input_width)
        return dataclasses.replace(source, streams=(Stream(front_end, pipeline),)).with_scorer(network)

    def varied(self, model: AcousticModel, example: Example, strength: float, random: Random) -> tuple[Array, Array]:
        bands, origins = at_another_tempo(model.split(example.stored_matrix()).main, random)
        return vary_bands(bands, model.streams[0], strength, random), origins


def _normalised(model: AcousticModel, example: Example, transform: Array | None) -> Array:
    (features,) = model.normalise([model.split(example.stored_matrix())], example.cmvn)
    return transformed(features, transform).main


class OnAdaptedFeatures(NetworkKind):
    """A network beside its source's mixtures, on the same features."""

    ahead = (3, 3, 3, 3, 3, 3)
    epochs_over_an_hour = 24.0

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

    def varied(self, model: AcousticModel, example: Example, strength: float, random: Random) -> tuple[Array, Array]:
        transform = example.transform if random.random() > UNADAPTED_SHARE else None
        scaled = _normalised(model, example, transform) * model.scorer_of(ConvolutionalNetwork).input_scale
        frames, origins = at_another_tempo(scaled, random)
        return vary_adapted(frames, strength, random), origins


class OnPerturbedCopies(OnAdaptedFeatures):
    """`hybrid`'s network. Its features hold each utterance at three speeds, and it is meant to be quick to train."""

    epochs_over_an_hour = 4.5
