"""Adapt Gaussians to new speech.

One linear transform first moves all the means, so that those with no new frames follow too: maximum-likelihood linear
regression (MLLR), after Leggetter and Woodland. Then each moves on by its own frames: maximum a posteriori (MAP)
estimation, after Gauvain and Lee.
"""

import dataclasses

import numpy as np

from dwell.arrays import Array, floats, sum_by
from dwell.models.acoustic import AcousticModel
from dwell.models.mixtures import Mixtures
from dwell.training.labels import AlignedBatch
from dwell.training.statistics import Stats

# As so many frames count the old mean, the old variance, and a transform that changes nothing.
MEAN_FRAMES = 10.0
VARIANCE_FRAMES = 40.0
TRANSFORM_FRAMES = 500.0


def gather(model: AcousticModel, batch: AlignedBatch) -> Stats:
    """Rows of a count, sums and sums of squares: for each component, and for each of its unadapted twin's."""
    states = batch.parts.tied_states(model.tree)
    assigned = model.mixtures.assign(batch.frames, states)
    stats = {"own": np.column_stack([assigned.counts, assigned.moments])}
    if twin := model.mixtures.unadapted:
        assigned = twin.assign(np.concatenate([utterance.unadapted for utterance in batch.utterances]), states)
        stats["twin"] = np.column_stack([assigned.counts, assigned.moments])
    return stats


def _transformed_means(mixtures: Mixtures, counts: Array, sums: Array) -> Array:
    means = mixtures.means.astype(float)
    extended = np.column_stack([means, np.ones(len(means))])
    prior_counts = TRANSFORM_FRAMES / len(means)
    counts = counts + prior_counts
    sums = sums + prior_counts * means
    moved = np.empty_like(means)
    for column, variances in enumerate(mixtures.variances.T):
        scatter = (extended.T * (counts / variances)) @ extended
        row = np.linalg.lstsq(scatter, extended.T @ (sums[:, column] / variances), rcond=None)[0]
        moved[:, column] = extended @ row
    return moved


def adapted_mixtures(old: Mixtures, rows: Array) -> Mixtures:
    """`rows` are as `gather` gives them."""
    counts = rows[:, :1]
    sums, squares = np.hsplit(rows[:, 1:], 2)
    means = (sums + MEAN_FRAMES * _transformed_means(old, counts[:, 0], sums)) / (counts + MEAN_FRAMES)
    scatter = np.maximum(squares - 2 * means * sums + counts * means**2, 0)
    variances = (scatter + VARIANCE_FRAMES * old.variances) / (counts + VARIANCE_FRAMES)
    shares = counts[:, 0] + MEAN_FRAMES * old.weights * np.diff(old.starts)[old.owners]
    weights = shares / sum_by(old.owners, shares, old.states)[old.owners]
    return dataclasses.replace(old, weights=floats(weights), means=floats(means), variances=floats(variances))


def with_adapted_gaussians(old: AcousticModel, stats: Stats) -> AcousticModel:
    """The `stats` may have been gathered with a model that was adapted already."""
    mixtures = adapted_mixtures(old.mixtures, stats["own"])
    if mixtures.unadapted:
        mixtures = dataclasses.replace(mixtures, unadapted=adapted_mixtures(mixtures.unadapted, stats["twin"]))
    return dataclasses.replace(old, scorers=(mixtures, *old.scorers[1:]))
