"""Score each unit's length against the speaking rate, on a lattice.

As in Eq. 2 of Wakita and Tsuboka, a unit is expected to take its usual share of the time that the utterance spends
in speech. The usual lengths are those of its tied states.
"""

import numpy as np

from dwell.arrays import Array
from dwell.graph.search_graph import Graph
from dwell.search.lattice import Lattice
from dwell.search.paths import link_units, speech_links

SPREAD = 0.3  # Of the log of a unit's length, about what is expected.
PRIOR_UNITS = 4.0  # The usual rate counts as this many units.
MOST_DEVIATIONS = 4.0


def length_costs(lattice: Lattice, graph: Graph, transitions: Array) -> Array:
    """For each link, in nats. Zero on average, so that it is no insertion penalty."""
    costs = np.zeros(len(lattice.links), np.float32)
    is_spoken = speech_links(lattice, graph)
    if not is_spoken.any():
        return costs
    states = graph.states[link_units(lattice, graph)[is_spoken]]
    mean_dwells = np.exp(transitions[states, 1]) * (states >= 0)  # One over the chance of leaving.
    log_ratios = np.zeros(len(lattice.links))
    log_ratios[is_spoken] = np.log(lattice.link_lengths()[is_spoken] / mean_dwells.sum(axis=1))
    log_rate = log_ratios[lattice.best].sum() / (is_spoken[lattice.best].sum() + PRIOR_UNITS)
    deviations = np.minimum(np.abs(log_ratios[is_spoken] - log_rate) / SPREAD, MOST_DEVIATIONS)
    costs[is_spoken] = (deviations**2 - 1) / 2
    return costs
