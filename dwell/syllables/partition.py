"""Share a unit's frames among its states, given its boundaries."""

import numpy as np

from dwell.arrays import Array

# Added to every frame's variance, so that constant features are partitioned evenly.
LEAST_VARIANCE = 1e-3


def variance_sums(features: Array) -> Array:
    """FVS(t - 1) for each t: Eq. 1 and 2 of Xu, Zheng and Wu, "A fast and effective state decoding algorithm"."""
    sums = np.zeros(len(features))
    np.cumsum(np.linalg.norm(np.diff(features, axis=0), axis=1).astype(np.float64) + LEAST_VARIANCE, out=sums[1:])
    return sums


def nonlinear_partition(sums: Array, starts: Array, states: Array) -> Array:
    """Section 3.3 (NLP): each frame's state, for units that begin at `starts` and have `states` states."""
    unit = np.repeat(np.arange(len(states)), np.diff(starts))
    per_state = (sums[starts[1:] - 1] - sums[starts[:-1]]) / states  # Eq. 4
    passed = (sums - sums[starts[:-1]][unit]) / np.maximum(per_state, 1e-12)[unit]
    return np.asarray(np.minimum((passed + 1e-9).astype(np.int64), states[unit] - 1))


def linear_partition(starts: Array, states: Array) -> Array:
    """Each frame's state when all states are equally long."""
    lengths = np.diff(starts)
    unit = np.repeat(np.arange(len(lengths)), lengths)
    return np.asarray((2 * (np.arange(len(unit)) - starts[unit]) + 1) * states[unit] // (2 * lengths[unit]))


def region_frames(starts: Array, regions: int) -> Array:
    """Units by regions: the frame at each region's centre. Eq. 1 of the segment model."""
    return np.asarray(starts[:-1, None] + (2 * np.arange(regions) + 1) * np.diff(starts)[:, None] // (2 * regions))
