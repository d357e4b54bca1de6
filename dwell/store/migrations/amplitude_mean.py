"""The running mean that networks on bands were trained with before format 5."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dwell.arrays import Array
from dwell.features.running_mean import NO_LEVEL, RunningMean, amplitudes
from dwell.features.speech_level import Followed


@dataclass(frozen=True, eq=False, repr=False)
class AmplitudeMean(RunningMean):
    """Frames count by their amplitude, so a loud moment holds the mean for long."""

    kind = "running-mean"

    def follower(self) -> Callable[[Array], Followed]:
        return lambda bands: Followed(amplitudes(bands), levels=np.full(len(bands), NO_LEVEL, np.float32))
