"""Score each unit's length against the speaking rate, on a lattice.

As in Eq. 2 of Wakita and Tsuboka, a unit is expected to take its usual share of the time that the utterance spends
in speech. The usual lengths are those of its tied states.
"""

import numpy as np

from dwell.arrays import Array
from dwell.graph.search_graph import NO_UNIT, Graph
from dwell.lang.units import is_speech
from dwell.models.acoustic import AcousticModel
from dwell.search.lattice import Lattice
from dwell.search.paths import link_units

SPREAD = 0.3  # Of the log of a unit's length, about what is expected.
PRIOR_UNITS = 4.0  # The usual rate counts as this many units.
MOST_DEVIATIONS = 4.0


def length_costs(lattice: Lattice, graph: Graph, model: AcousticModel) -> Array:
    """For each link, in nats. Zero on average, so that it is no insertion penalty."""
    links = lattice.links
    costs = np.zeros(len(lattice.links), np.float32)
    units = link_units(lattice, graph)
    spoken = (units != NO_UNIT) & is_speech(graph.symbols[units])
    if model.segmental or not spoken.any():  # A segment model has its own lengths.
        return costs
    states = graph.states[units[spoken]]
    usual = (np.exp(model.timing[states, 1]) * (states >= 0)).sum(axis=1)  # One over the chance of leaving.
    ratios = np.zeros(len(links))
    ratios[spoken] = np.log((lattice.frames[links["target"]] - lattice.frames[links["source"]])[spoken] / usual)
    rate = ratios[lattice.best].sum() / (spoken[lattice.best].sum() + PRIOR_UNITS)
    costs[spoken] = (np.minimum(np.abs(ratios[spoken] - rate) / SPREAD, MOST_DEVIATIONS) ** 2 - 1) / 2
    return costs
