"""When constraints leave no path, the search drops them one at a time."""

import numpy as np
import pytest

from dwell.arrays import floats
from dwell.duration.observations import Observations
from dwell.duration.statistics import fit_statistics
from dwell.features.spectral import Cepstra
from dwell.features.splicing import Splicing, delta_matrix
from dwell.features.streams import Stream
from dwell.graph.transcript import expand_transcript
from dwell.lang.lexicon.units import PLACES, Units
from dwell.models.acoustic import AcousticModel
from dwell.models.scores import filled_scores
from dwell.models.tree import Tree
from dwell.search.choice import make_search
from dwell.search.options import SearchOptions
from dwell.search.paths import unit_path
from dwell.search.task import SearchTask
from dwell.syllables.detection import DefiniteSegment
from dwell.training.gaussians import single_gaussians
from support.brute_force import LABELS

STATES = 3
WORD = {(2 * PLACES + 7,): 1.0}  # One unit, whose tied states are 6, 7 and 8.
TREE = Tree.fixed(np.arange(LABELS * STATES).reshape(LABELS, STATES))
GRAPH = expand_transcript([WORD]).tied(TREE)


def search_with(**keys):
    """In training, every state took 2 or 3 frames."""
    tied = LABELS * STATES
    model = AcousticModel(
        streams=(Stream(Cepstra(), Splicing(floats([0]), delta_matrix(1))),),
        units=Units(("<sil>", "<spn>", "a", "b", "c")),
        tree=TREE,
        scorers=(single_gaussians(np.tile([1.0, 0, 0, 0, 1, 1, 1], (tied, 1))),),
        timing=np.zeros((tied, 2), np.float32),
    )
    observed = Observations(np.array([[0, 23, 0]] * 2), np.array([[2] * STATES, [3] * STATES]), np.arange(2))
    options = SearchOptions.of(lm_weight=1.0, coverage=1.0, **keys)
    return make_search(model, options, fit_statistics(observed, LABELS))


def task_for(true_dwells, **more):
    """Each frame fits its true state a little better than the unit's others, and no pause at all."""
    states = 2 * STATES + np.repeat(np.arange(STATES), true_dwells)
    table = np.full((len(states), LABELS * STATES), -np.inf)
    table[:, 2 * STATES : 3 * STATES] = -1
    table[np.arange(len(states)), states] = 0
    return SearchTask(GRAPH, filled_scores(table), traces_states=True, **more)


def dwells_found(outcome):
    assert outcome.lattice.finished
    return np.bincount(unit_path(outcome.lattice, GRAPH).states).tolist()


@pytest.mark.parametrize(
    ("true_dwells", "expected", "is_relaxed"),
    [
        ([7, 1, 1], [3, 3, 3], False),  # The rule as it is: 2 to 3.
        ([16, 1, 1], [6, 6, 6], True),  # Twice as wide: 1 to 6.
        ([34, 1, 1], [12, 12, 12], True),  # Four times: 1 to 12.
        ([35, 1, 1], [35, 1, 1], True),  # No rule.
    ],
)
def test_the_narrowest_rule_that_leaves_a_path_is_the_one_that_holds(true_dwells, expected, is_relaxed):
    outcome = search_with(dwell_rule="sdd", keep=20, beam=100.0).run(task_for(true_dwells))
    assert dwells_found(outcome) == expected
    assert outcome.relaxed == is_relaxed


def test_definite_segments_are_given_up_before_the_rule():
    two_syllables = [DefiniteSegment(start=0.0, end=0.1, least=2, most=2, core_start=0.0, core_end=0.0)]
    outcome = search_with(dwell_rule="sdd", keep=20, beam=100.0).run(task_for([7, 1, 1], segments=two_syllables))
    assert outcome.relaxed
    assert dwells_found(outcome) == [3, 3, 3]


def test_the_beam_is_widened_last():
    """The last two states fit no frame, so a path that can end falls 2 behind the best one."""
    task = task_for([9, 0, 0])
    assert not search_with(beam=0.3, min_active=0).run(task).lattice.finished
    outcome = search_with(beam=1.0, min_active=0).run(task)
    assert outcome.relaxed
    assert dwells_found(outcome) == [7, 1, 1]
