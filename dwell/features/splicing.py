"""The pipeline of the Gaussian models: remove the speaker's mean, splice frames, and multiply by a matrix."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dwell.arrays import Array, floats
from dwell.checks import check_array
from dwell.compiled import kernel
from dwell.features.extraction import is_silent
from dwell.features.streams import Pipeline

SPLICE = 4  # Frames to either side.
# The training mean counts as this many frames, because a word's own mean would remove the word.
PRIOR_FRAMES = 100.0
BLOCK_FRAMES = 8192


def cmvn_stats(matrices: Iterable[Array], width: int) -> Array:
    """For cepstral mean and variance normalisation (CMVN), in Kaldi's layout.

    One row has the sums and the count, and the other the sums of squares.
    """
    stats = np.zeros((2, width + 1))
    for features in matrices:
        if not is_silent(features):
            stats[0, :-1] += features.sum(axis=0, dtype=np.float64)
            stats[1, :-1] += np.einsum("td,td->d", features, features, dtype=np.float64)
            stats[0, -1] += len(features)
    return stats


@kernel
def _splice(features: Array, first: int, spliced: Array) -> None:
    frames, width = features.shape
    context = spliced.shape[1] // width // 2
    for t in range(len(spliced)):
        for offset in range(2 * context + 1):
            source = features[min(max(first + t + offset - context, 0), frames - 1)]
            target = spliced[t, offset * width :]
            for column in range(width):
                target[column] = source[column]


def splice(features: Array, context: int = SPLICE, first: int = 0, last: int | None = None) -> Array:
    """Frames `first` to `last`, each beside its neighbours; the end frames are repeated."""
    last = len(features) if last is None else min(last, len(features))
    spliced = np.empty((last - first, (2 * context + 1) * features.shape[1]), np.float32)
    _splice(features, first, spliced)
    return spliced


def spliced_product(frames: Array, matrix: Array) -> Array:
    """Each frame, beside its neighbours, times a matrix of output x spliced input."""
    result = np.empty((len(frames), len(matrix)), np.float32)
    for first in range(0, len(frames), BLOCK_FRAMES):
        last = first + BLOCK_FRAMES
        np.matmul(splice(frames, SPLICE, first, last), matrix.T, out=result[first:last])
    return result


def delta_matrix(width: int) -> Array:
    """Kaldi's deltas and delta-deltas are one linear map of nine spliced frames."""
    slope = np.arange(-2, 3) / 10
    taps = np.array([np.eye(9)[4], np.pad(slope, 2), np.convolve(slope, slope)])
    return floats(np.kron(taps, np.eye(width)))


@dataclass(frozen=True, eq=False, repr=False)
class Splicing(Pipeline):
    kind = "splicing"
    has_speaker_mean = True
    matrix: Array  # output x spliced input: deltas, or the transform that LDA and MLLT learned

    @property
    def width(self) -> int:
        return len(self.matrix)

    def speaker_mean(self, cmvn: Array) -> Array:
        sums = cmvn[0, : self.input_width]
        count = cmvn[0, -1]
        return floats((sums + PRIOR_FRAMES * self.prior_mean) / (count + PRIOR_FRAMES))

    def apply(self, frames: Array, mean: Array) -> Array:
        return spliced_product(frames - mean, self.matrix)

    def normalise(self, utterances: Sequence[Array], cmvn: Array | None = None) -> list[Array]:
        mean = self.speaker_mean(cmvn_stats(utterances, self.input_width) if cmvn is None else cmvn)
        return [self.apply(frames, mean) for frames in utterances]

    def check(self) -> None:
        super().check()
        check_array("matrix", self.matrix, np.float32, (None, (2 * SPLICE + 1) * self.input_width))


def with_deltas(frames: Array, mean: Array) -> Array:
    """The frames less `mean`, with their deltas and delta-deltas."""
    return Splicing(mean, delta_matrix(len(mean))).apply(frames, mean)
