"""Feature transforms from their statistics: linear discriminant analysis (LDA), the maximum likelihood linear
transform (MLLT), and feature-space maximum likelihood linear regression (fMLLR).

The last two follow Gales, "Maximum likelihood linear transformations for HMM-based speech recognition".
"""

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import helper, kernel

ROW_ITERATIONS = 20
BLOCK_FRAMES = 512


def estimate_lda(counts: Array, sums: Array, scatter: Array, width: int) -> Array:
    """The `width` most discriminating directions, scaled to unit variance within classes."""
    seen = counts > 0
    total = counts.sum()
    mean = sums.sum(axis=0) / counts.sum()
    between = (sums[seen].T / counts[seen]) @ sums[seen] / total - np.outer(mean, mean)
    within = scatter / total - np.outer(mean, mean) - between
    # Spliced slopes are sums of their neighbours, so `within` is singular without the ridge.
    within += np.diag(1e-4 * np.diag(within) + 1e-8)
    whiten = np.linalg.inv(np.linalg.cholesky(within))
    # The small second term ranks the directions that too few classes leave undecided.
    spread = whiten @ (between + 1e-6 * np.diag(np.diag(within))) @ whiten.T
    directions = np.linalg.eigh(spread)[1][:, ::-1][:, :width].T
    return np.asarray((directions * np.sign(directions.sum(axis=1, keepdims=True))) @ whiten)


@kernel
def _pair_products(vectors: Array, products: Array) -> None:
    for t in range(len(vectors)):
        vector = vectors[t]
        first = 0
        for i in range(len(vector)):
            row = products[t, first:]
            scale = vector[i]
            for j in range(i + 1):
                row[j] = scale * vector[j]
            first += i + 1


def weighted_scatters(vectors: Array, weights: Array) -> Array:
    """For each column i of `weights`, the sum over frames of weights[t, i] * outer(vectors[t], vectors[t])."""
    width = vectors.shape[1]
    rows, columns = np.tril_indices(width)
    packed = np.zeros((weights.shape[1], len(rows)))
    products = np.empty((BLOCK_FRAMES, len(rows)), np.float32)
    for first in range(0, len(vectors), BLOCK_FRAMES):
        block = floats(vectors[first : first + BLOCK_FRAMES])
        _pair_products(block, products)
        packed += weights[first : first + BLOCK_FRAMES].T @ products[: len(block)]
    scatters = np.empty((weights.shape[1], width, width))
    scatters[:, rows, columns] = packed
    scatters[:, columns, rows] = packed
    return scatters


@helper
def _dot(a: Array, b: Array, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@kernel
def _update_rows(inverses: Array, linear: Array, transform: Array, cofactors: Array, scratch: Array) -> None:
    """Maximise log|A| - 1/2 sum w_i G_i w_i' + sum w_i k_i' one row at a time.

    `cofactors` is the transposed inverse of A, kept up to date by the Sherman-Morrison formula.
    """
    count, width = transform.shape
    along = scratch[0]
    offset = scratch[1]
    change = scratch[2]
    for _ in range(ROW_ITERATIONS):
        for i in range(count):
            for j in range(width):
                along[j] = _dot(inverses[i, j], cofactors[i], count)
                offset[j] = _dot(inverses[i, j], linear[i], width)
            a = _dot(along, cofactors[i], count)
            b = _dot(offset, cofactors[i], count)
            step = (np.sqrt(b * b + 4 * a) - b) / (2 * a)  # The root that keeps det A positive.
            for j in range(width):
                change[j] = step * along[j] + offset[j] - transform[i, j]
                transform[i, j] += change[j]
            ratio = 1 + _dot(change, cofactors[i], count)
            for j in range(count):
                cofactors[i, j] /= ratio
            for row in range(count):
                overlap = _dot(change, cofactors[row], count) if row != i else 0.0
                for j in range(count):
                    cofactors[row, j] -= overlap * cofactors[i, j]


def estimate_transform(count: float, scatters: Array, linear: Array) -> Array:
    """fMLLR's [A b], or MLLT's A when the scatters are square in the features and `linear` is zero."""
    transform = np.eye(*linear.shape)
    inverses = np.linalg.inv(scatters / count + 1e-7 * np.eye(linear.shape[1]))
    scratch = np.empty((3, linear.shape[1]))
    _update_rows(np.ascontiguousarray(inverses), linear / count, transform, np.eye(len(linear)), scratch)
    return transform


def apply_affine(features: Array, transform: Array) -> Array:
    return floats(features @ transform[:, :-1].T + transform[:, -1])
