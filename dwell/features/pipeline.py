"""From stored features to what a model sees: mean normalisation, then deltas or splicing and a matrix."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.checks import require
from dwell.compiled import kernel
from dwell.features.extraction import is_silent

SPLICE = 4
# The training mean counts as this many frames, because a word's own mean would remove the word.
PRIOR_FRAMES = 100.0
BLOCK_FRAMES = 8192


def cmvn_stats(matrices: Iterable[Array], width: int) -> Array:
    """Kaldi's layout: sums and the count in one row, sums of squares in the other."""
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
            for d in range(width):
                target[d] = source[d]


def splice(features: Array, context: int = SPLICE, first: int = 0, last: int | None = None) -> Array:
    """Frames `first` to `last`, each beside its neighbours; the end frames are repeated."""
    last = len(features) if last is None else min(last, len(features))
    spliced = np.empty((last - first, (2 * context + 1) * features.shape[1]), np.float32)
    _splice(features, first, spliced)
    return spliced


def delta_matrix(width: int) -> Array:
    """Kaldi's deltas and delta-deltas are one linear map of nine spliced frames."""
    slope = np.arange(-2, 3) / 10
    taps = np.array([np.eye(9)[4], np.pad(slope, 2), np.convolve(slope, slope)])
    return floats(np.kron(taps, np.eye(width)))


class Pipeline(NamedTuple):
    prior_mean: Array
    matrix: Array  # output x spliced input: deltas, or LDA+MLLT

    @property
    def width(self) -> int:
        return len(self.matrix)

    def mean(self, stats: Array) -> Array:
        """`stats` may cover more columns than this pipeline takes."""
        return floats(
            (stats[0, : len(self.prior_mean)] + PRIOR_FRAMES * self.prior_mean) / (stats[0, -1] + PRIOR_FRAMES)
        )

    def apply(self, features: Array, mean: Array) -> Array:
        fits = features.shape[1:] == mean.shape == self.prior_mean.shape
        require(fits, "the features are not of the kind that the model was trained on")
        centred = features - mean
        result = np.empty((len(features), len(self.matrix)), np.float32)
        for first in range(0, len(features), BLOCK_FRAMES):
            last = first + BLOCK_FRAMES
            np.matmul(splice(centred, SPLICE, first, last), self.matrix.T, out=result[first:last])
        return result
