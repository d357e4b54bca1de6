"""Tell from a model's parts which of the recipe's systems makes such a model."""

import numpy as np

from dwell.features.encoders.front_end import Encoded
from dwell.features.spectral import Filterbank
from dwell.features.splicing import Splicing, delta_matrix
from dwell.features.standardising import LocalStandardising
from dwell.models.acoustic import AcousticModel
from dwell.models.convolution import ConvolutionalNetwork, StepNetwork
from dwell.models.ctc import CtcNetwork
from dwell.models.mixtures import Mixtures

_OF_SYLLABLES = {"gaussian": "sdd", "centre-distance": "cdcpm"}


def _has_plain_deltas(model: AcousticModel) -> bool:
    """On very little speech, `tri`'s tree asks about no context. Its transform still tells it from `mono`."""
    pipeline = model.streams[0].pipeline
    return isinstance(pipeline, Splicing) and np.array_equal(pipeline.matrix, delta_matrix(pipeline.input_width))


def nearest_system(model: AcousticModel) -> str:
    """The plainest one, if several share the model."""
    streams = [stream.name for stream in model.streams]
    if model.is_segment_model:
        return "ssm"
    if model.units.whole_syllables:
        return _OF_SYLLABLES.get(model.scorers[0].kind, "fvq")
    if isinstance(model.streams[0].pipeline, LocalStandardising):
        return "pretrained-aligner" if Encoded.name in streams else "aligner"
    if Encoded.name in streams:
        return "ctc" if model.is_ctc else "pretrained"
    if Filterbank.name in streams:
        return "fast" if streams[0] == Filterbank.name else "best"
    if len(model.scorers) > 1:
        return "hybrid"
    return "tri" if model.tree.uses_context or not _has_plain_deltas(model) else "mono"


def has_network(model: AcousticModel) -> bool:
    return any(isinstance(scorer, ConvolutionalNetwork) for scorer in model.scorers)


def can_be_continued(model: AcousticModel) -> bool:
    """Not the papers' syllable and segment models, nor one with a scorer that nothing here trains."""
    is_of_phones = not (model.is_segment_model or model.units.whole_syllables)
    trained = {Mixtures.kind, ConvolutionalNetwork.kind, StepNetwork.kind, CtcNetwork.kind, "linear"}
    return is_of_phones and {scorer.kind for scorer in model.scorers} <= trained
