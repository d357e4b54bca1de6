"""Estimating and growing Gaussian mixtures, and transition probabilities."""

import dataclasses

import numpy as np

from dwell.arrays import Array, floats, offsets, sum_by
from dwell.models.acoustic import AcousticModel
from dwell.models.mixtures import Assignment, Mixtures
from dwell.training.labels import Batch
from dwell.training.statistics import Stats

VARIANCE_FLOOR = 0.01  # As a share of the variance of all frames.
# A component's variance is pulled towards the average one with the weight of this many frames.
SMOOTHING_FRAMES = 10.0
LEAST_COUNT = 4.0
FRAMES_TO_SPLIT = 40.0
OCCUPANCY_POWER = 0.3
SPLIT_DEVIATIONS = 0.15


def mixture_stats(assigned: Assignment) -> Stats:
    return {
        "counts": assigned.counts,
        "moments": assigned.moments,
        "likelihood": np.array([assigned.log_likelihoods.sum()]),
    }


def transition_stats(model: AcousticModel, batch: Batch, states: Array) -> Stats:
    leaves = np.append((np.diff(batch.parts.states) != 0) | (np.diff(batch.parts.units) != 0), True)
    count = model.emissions.states
    return {"transitions": np.column_stack([np.bincount(states, ~leaves, count), np.bincount(states, leaves, count)])}


def transition_costs(counts: Array) -> Array:
    smoothed = counts + [3.0, 1.0]
    return floats(-np.log(smoothed / smoothed.sum(axis=1, keepdims=True)))


def accumulate_hmm(model: AcousticModel, batch: Batch) -> Stats:
    states = batch.parts.tied_states(model.tree)
    return mixture_stats(model.mixtures.assign(batch.features, states)) | transition_stats(model, batch, states)


def estimate_mixtures(
    owners: Array, counts: Array, moments: Array, smoothing: float = SMOOTHING_FRAMES
) -> tuple[Mixtures, Array]:
    """Mixtures, and which components were kept. A state that saw no frame gets the distribution of all."""
    width = moments.shape[1] // 2
    states = int(owners[-1]) + 1
    overall = moments.sum(axis=0) / counts.sum()
    spread = np.maximum(overall[width:] - overall[:width] ** 2, 1e-6)
    heaviest = np.lexsort((counts, owners))[offsets(np.bincount(owners))[1:] - 1]
    kept = np.union1d(np.flatnonzero(counts >= LEAST_COUNT), heaviest)
    owners = owners[kept]
    counts = counts[kept] + 1e-6
    moments = moments[kept] + 1e-6 * overall
    means = moments[:, :width] / counts[:, None]
    scatter = np.maximum(moments[:, width:] - counts[:, None] * means**2, 0)
    variances = (scatter + smoothing * scatter.sum(axis=0) / counts.sum()) / (counts[:, None] + smoothing)
    variances[counts < 1] = spread
    weights = counts / sum_by(owners, counts, states)[owners]
    return Mixtures(
        offsets(np.bincount(owners)),
        floats(weights),
        floats(means),
        floats(np.maximum(variances, VARIANCE_FLOOR * spread)),
    ), kept


def share_components(occupancy: Array, total: float, frames_each: float = FRAMES_TO_SPLIT) -> Array:
    """How many components each state should have: more for busy states, but far from in proportion."""
    shares = occupancy**OCCUPANCY_POWER
    most = np.maximum(occupancy // frames_each, 1)
    low = 0.0
    high = float(total)
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if np.clip(np.round(shares * middle), 1, most).sum() <= total else (low, middle)
    return np.asarray(np.clip(np.round(shares * low), 1, most).astype(int))


def split_components(mixtures: Mixtures, wanted: Array) -> tuple[Mixtures, Array]:
    """Halve each state's heaviest components, each at most once. Also returns every component's parent."""
    owners = mixtures.owners
    order = np.lexsort((-mixtures.weights, owners))
    copies = np.empty(len(owners), int)
    copies[order] = 1 + (np.arange(len(owners)) - mixtures.starts[owners] < (wanted - np.diff(mixtures.starts))[owners])
    parents = np.repeat(np.arange(len(owners)), copies)
    side = np.where(copies[parents] == 1, 0, np.where(np.diff(parents, prepend=-1), 1, -1))
    directions = np.random.default_rng(len(owners)).choice([-1, 1], mixtures.means.shape)
    means = (
        mixtures.means[parents] + side[:, None] * (SPLIT_DEVIATIONS * directions * np.sqrt(mixtures.variances))[parents]
    )
    weights = (mixtures.weights / copies)[parents]
    return Mixtures(
        offsets(np.bincount(owners[parents])), floats(weights), floats(means), mixtures.variances[parents]
    ), parents


def update_hmm(model: AcousticModel, stats: Stats, components: float = 0) -> AcousticModel:
    """Re-estimate, then grow towards `components` in all."""
    owners = model.mixtures.owners
    mixtures = estimate_mixtures(owners, stats["counts"], stats["moments"])[0]
    if components:
        mixtures = split_components(mixtures, share_components(np.bincount(owners, stats["counts"]), components))[0]
    timing = transition_costs(stats["transitions"]) if "transitions" in stats else model.timing
    return dataclasses.replace(model, emissions=mixtures, timing=timing)


def single_gaussians(rows: Array) -> Mixtures:
    """One state for each row of [count, sums, sums of squares]."""
    return estimate_mixtures(np.arange(len(rows)), rows[:, 0], rows[:, 1:])[0]


def placeholder(states: int, width: int) -> Mixtures:
    """Standard normals, for a model whose first round only gathers statistics."""
    return Mixtures(
        offsets(np.ones(states, int)),
        floats(np.ones(states)),
        floats(np.zeros((states, width))),
        floats(np.ones((states, width))),
    )
