"""The aligner's pipeline: standardise each frame by the seconds around it, splice frames, and multiply by a matrix.

Field recordings change voice, distance and room with no label to say so. This treats a clip, and the same speech
inside an hour's recording, nearly alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dwell.arrays import Array, floats
from dwell.checks import check_array
from dwell.features.splicing import PRIOR_FRAMES, SPLICE, cmvn_stats, spliced_product
from dwell.features.streams import Pipeline

REACH_FRAMES = 200  # To either side.
LEAST_VARIANCE = 1e-6


def sums_nearby(values: Array, reach: int) -> Array:
    """For each row, the sum of the rows from `reach` before it up to `reach` after it."""
    rows = np.arange(len(values))
    sums = np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0, dtype=float)
    return np.asarray(sums[np.minimum(rows + reach, len(values))] - sums[np.maximum(rows - reach, 0)])


@dataclass(frozen=True, eq=False, repr=False)
class LocalStandardising(Pipeline):
    """The frames nearby lean on the speaker's mean and variance, and those on the training speech's."""

    kind = "local-standardising"
    prior_variance: Array
    matrix: Array  # output x spliced input

    @property
    def width(self) -> int:
        return len(self.matrix)

    def speaker_mean(self, cmvn: Array) -> Array:
        return floats((cmvn[0, : self.input_width] + PRIOR_FRAMES * self.prior_mean) / (cmvn[0, -1] + PRIOR_FRAMES))

    def _speaker_variance(self, cmvn: Array) -> Array:
        sums, squares = cmvn[:, : self.input_width]
        count = cmvn[0, -1]
        scatter = np.maximum(squares - sums**2 / max(count, 1), 0)
        return floats((scatter + PRIOR_FRAMES * self.prior_variance) / (count + PRIOR_FRAMES))

    def normalise(self, utterances: Sequence[Array], cmvn: Array | None = None) -> list[Array]:
        cmvn = cmvn_stats(utterances, self.input_width) if cmvn is None else cmvn
        mean = self.speaker_mean(cmvn)
        variance = self._speaker_variance(cmvn)
        normalised = []
        for frames in utterances:
            counts = sums_nearby(np.ones((len(frames), 1)), REACH_FRAMES) + PRIOR_FRAMES
            centred = floats(frames - (sums_nearby(frames, REACH_FRAMES) + PRIOR_FRAMES * mean) / counts)
            centred /= np.sqrt((sums_nearby(centred**2, REACH_FRAMES) + PRIOR_FRAMES * variance) / counts)
            normalised.append(spliced_product(centred, self.matrix))
        return normalised

    def check(self) -> None:
        super().check()
        check_array("prior_variance", self.prior_variance, np.float32, (self.input_width,), low=LEAST_VARIANCE / 2)
        check_array("matrix", self.matrix, np.float32, (None, (2 * SPLICE + 1) * self.input_width))
