"""Estimating and growing Gaussian mixtures, and transition probabilities."""

import numpy as np

from dwell.arrays import Array, floats, offsets, sum_by
from dwell.models.acoustic import AcousticModel
from dwell.models.mixtures import Assignment, Mixtures
from dwell.training.labels import AlignedBatch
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


def transition_stats(model: AcousticModel, batch: AlignedBatch, states: Array) -> Stats:
    leaves = np.append((np.diff(batch.parts.states) != 0) | (np.diff(batch.parts.units) != 0), True)
    times_stayed = np.bincount(states, weights=~leaves, minlength=model.states)
    times_left = np.bincount(states, weights=leaves, minlength=model.states)
    return {"transitions": np.column_stack([times_stayed, times_left])}


def transition_costs(counts: Array) -> Array:
    smoothed = counts + [3.0, 1.0]
    return floats(-np.log(smoothed / smoothed.sum(axis=1, keepdims=True)))


def accumulate_hmm(model: AcousticModel, batch: AlignedBatch) -> Stats:
    states = batch.parts.tied_states(model.tree)
    return mixture_stats(model.mixtures.assign(batch.frames, states)) | transition_stats(model, batch, states)


def estimate_mixtures(owners: Array, counts: Array, moments: Array) -> tuple[Mixtures, Array]:
    """Mixtures, and which components were kept. `owners` has each component's state.

    A state that saw no frame gets the distribution of all.
    """
    width = moments.shape[1] // 2
    overall_moments = moments.sum(axis=0) / counts.sum()
    overall_variances = np.maximum(overall_moments[width:] - overall_moments[:width] ** 2, 1e-6)
    heaviest_of_each_state = np.lexsort((counts, owners))[offsets(np.bincount(owners))[1:] - 1]
    kept = np.union1d(np.flatnonzero(counts >= LEAST_COUNT), heaviest_of_each_state)
    owners = owners[kept]
    counts = counts[kept] + 1e-6
    moments = moments[kept] + 1e-6 * overall_moments

    means = moments[:, :width] / counts[:, None]
    scatter = np.maximum(moments[:, width:] - counts[:, None] * means**2, 0)
    prior_scatter = SMOOTHING_FRAMES * scatter.sum(axis=0) / counts.sum()
    variances = (scatter + prior_scatter) / (counts[:, None] + SMOOTHING_FRAMES)
    variances[counts < 1] = overall_variances
    mixtures = Mixtures(
        starts=offsets(np.bincount(owners)),
        weights=floats(counts / sum_by(owners, counts, int(owners[-1]) + 1)[owners]),
        means=floats(means),
        variances=floats(np.maximum(variances, VARIANCE_FLOOR * overall_variances)),
    )
    return mixtures, kept


def share_components(occupancy: Array, total: float) -> Array:
    """How many components each state should have: more for busy states, but far from in proportion."""
    shares = occupancy**OCCUPANCY_POWER
    most = np.maximum(occupancy // FRAMES_TO_SPLIT, 1)

    def components_at(factor: float) -> Array:
        return np.asarray(np.clip(np.round(shares * factor), 1, most))

    low = 0.0
    high = float(total)
    for _ in range(40):  # Bisect for the largest factor that stays within the total.
        middle = (low + high) / 2
        if components_at(middle).sum() <= total:
            low = middle
        else:
            high = middle
    return components_at(low).astype(int)


def split_components(mixtures: Mixtures, wanted: Array) -> tuple[Mixtures, Array]:
    """Halve each state's heaviest components, each at most once. Also returns every component's parent."""
    owners = mixtures.owners
    components = np.arange(len(owners))
    heaviest_first = np.lexsort((-mixtures.weights, owners))
    rank_in_state = components - mixtures.starts[owners]
    lacking = wanted - np.diff(mixtures.starts)
    copies = np.empty(len(owners), int)
    copies[heaviest_first] = np.where(rank_in_state < lacking[owners], 2, 1)

    # The two halves move apart, along a random diagonal.
    parents = np.repeat(components, copies)
    is_first_copy = np.diff(parents, prepend=-1) != 0
    sides = np.where(copies[parents] == 1, 0, np.where(is_first_copy, 1, -1))
    directions = np.random.default_rng(len(owners)).choice([-1, 1], mixtures.means.shape)
    steps = SPLIT_DEVIATIONS * directions * np.sqrt(mixtures.variances)
    grown = Mixtures(
        starts=offsets(np.bincount(owners[parents])),
        weights=floats((mixtures.weights / copies)[parents]),
        means=floats(mixtures.means[parents] + sides[:, None] * steps[parents]),
        variances=mixtures.variances[parents],
    )
    return grown, parents


def update_hmm(model: AcousticModel, stats: Stats, components: float = 0) -> AcousticModel:
    """Re-estimate, then grow towards `components` in all."""
    owners = model.mixtures.owners
    mixtures, _ = estimate_mixtures(owners, stats["counts"], stats["moments"])
    if components:
        occupancy = np.bincount(owners, weights=stats["counts"])
        mixtures, _ = split_components(mixtures, share_components(occupancy, components))
    timing = transition_costs(stats["transitions"]) if "transitions" in stats else model.timing
    return model.with_scorer(mixtures, timing=timing)


def single_gaussians(rows: Array) -> Mixtures:
    """One state for each row of [count, sums, sums of squares]."""
    mixtures, _ = estimate_mixtures(owners=np.arange(len(rows)), counts=rows[:, 0], moments=rows[:, 1:])
    return mixtures
