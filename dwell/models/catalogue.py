"""Scorers by the names that model folders use."""

from dwell.models.convolution import ConvolutionalNetwork, StepNetwork
from dwell.models.ctc import CtcNetwork, CtcOutputs
from dwell.models.fuzzy_vq import FuzzyVq
from dwell.models.linear import LinearScorer
from dwell.models.mixtures import CentreDistances, Mixtures
from dwell.models.scorer import Scorer

_BUILT_IN: list[type[Scorer]] = [
    Mixtures,
    CentreDistances,
    FuzzyVq,
    ConvolutionalNetwork,
    StepNetwork,
    CtcNetwork,
    CtcOutputs,
    LinearScorer,
]
SCORERS = {scorer.kind: scorer for scorer in _BUILT_IN}
