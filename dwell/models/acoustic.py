"""An acoustic model: front end, units, tying and emissions."""

from dataclasses import dataclass
from typing import NamedTuple

from dwell.arrays import Array
from dwell.features.mfcc import FeatureOptions
from dwell.features.pipeline import Pipeline
from dwell.features.running_mean import RunningMean
from dwell.io.array_folders import digest_of
from dwell.lang.units import Units
from dwell.models.convolution import Convolution
from dwell.models.fuzzy_vq import FuzzyVq
from dwell.models.mixtures import Mixtures
from dwell.models.network import Network
from dwell.models.tree import Tree

Emissions = Mixtures | FuzzyVq | Convolution


class Listener(NamedTuple):
    """A network on the last columns of the features, the log-mel bands. It needs no speaker transform."""

    pipeline: RunningMean
    network: Convolution


@dataclass(frozen=True)
class AcousticModel:
    front_end: FeatureOptions
    pipeline: Pipeline | RunningMean
    units: Units
    tree: Tree
    emissions: Emissions
    # Per tied state. An HMM: the costs of staying and leaving. A segment model: the mean and standard
    # deviation of the log length.
    timing: Array
    # A speaker-adapted model's twin for features that are not yet adapted.
    unadapted: Mixtures | None = None
    network: Network | Convolution | None = None  # Scores beside the mixtures, on the same features.
    # For syllable models, labels x states x any: shared states that a syllable's frames also train, or -1.
    shared: Array | None = None
    lag: int = 0  # Frames by which its boundaries come after the change in the sound.
    listener: Listener | None = None  # Scores beside both.

    @property
    def segmental(self) -> bool:
        return self.tree.regions > 1

    @property
    def tying_digest(self) -> str:
        """Of all that a graph is made for."""
        return digest_of(self.units.names, *self.tree)

    @property
    def units_digest(self) -> str:
        """Of all that dwell statistics are made for."""
        return digest_of(self.units.names, self.tree.roots.shape)

    @property
    def splicing(self) -> Pipeline:
        assert isinstance(self.pipeline, Pipeline)
        return self.pipeline

    @property
    def mixtures(self) -> Mixtures:
        assert isinstance(self.emissions, Mixtures)
        return self.emissions
