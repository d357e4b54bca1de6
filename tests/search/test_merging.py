"""Fewer frames: what is merged and skipped, and that the search stays exact in true time."""

import numpy as np
import pytest
from scipy.special import softmax

from dwell.duration.ranges import differential_rule
from dwell.duration.rule import DwellRule
from dwell.models.posteriors import Posteriors
from dwell.models.scores import filled_scores
from dwell.search.merging import equal_variance_starts, merged_table
from dwell.search.paths import unit_path
from dwell.syllables.pauses import outside_long_pauses
from support.brute_force import EXACT, LABELS, ONE_TOKEN, best_by_words, random_graph, search_frames

STATES = 2
LONGEST = 12


@pytest.mark.parametrize("states", [5, 37])
def test_frames_are_cut_where_the_sum_of_distances_passes_the_threshold(states):
    random = np.random.default_rng(0)
    table = np.float32(random.normal(0, 0.4, (200, states)).cumsum(axis=0))
    priors = np.float32(random.normal(size=states))
    table[100:140] = table[100]
    distances = np.abs(np.diff(softmax(table / 2 + priors, axis=1), axis=0)).sum(axis=1) / 2
    expected = [0]
    total = 0
    for frame, distance in enumerate(distances, 1):
        if (total := total + distance) >= 0.2 or frame - expected[-1] == LONGEST:
            expected = [*expected, frame]
            total = 0
    found = equal_variance_starts(Posteriors.of(table, 0.5, priors).distances(), threshold=0.2, longest=LONGEST)
    assert found.tolist() == [*expected, 200]
    assert 20 < len(expected) < 150


@pytest.mark.parametrize("with_rule", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_merged_search_finds_the_best_path_that_changes_state_only_between_merged_frames(seed, with_rule):
    random = np.random.default_rng(seed)
    starts = np.array([0, 2, 3, 6, 7, 8, 10, 11], np.int32)
    graph = random_graph(random, STATES)
    table = np.float32(random.normal(0, 2, (11, LABELS * STATES)))
    transitions = random.uniform(0, 2, (LABELS * STATES, 2))
    rule = differential_rule((LABELS, STATES), (1, 3), (-1, 1), False) if with_rule else DwellRule()

    def dwell_cost(units, dwells):
        speech = dwells[np.array(units) > 0]
        breaks_rule = with_rule and ((speech[:, 0] > 3) | (np.abs(np.diff(speech)[:, 0]) > 1)).any()
        if breaks_rule or not np.isin(dwells.cumsum(), starts).all():
            return np.inf
        return (transitions[graph.states[units]] * np.stack([dwells - 1, 0 * dwells + 1], axis=-1)).sum()

    scores = filled_scores(merged_table(table, starts, transitions[:, 0]))
    pruning = EXACT if with_rule else ONE_TOKEN
    lattice = search_frames(
        graph, scores, pruning, transitions=transitions, rule=rule, traces_states=True, merged_starts=starts
    )
    assert lattice.cost == pytest.approx(min(best_by_words(graph, table, dwell_cost).values()), abs=1e-3)
    path = unit_path(lattice, graph)
    assert len(path.states) == path.starts[-1] == 11
    assert np.isin(path.starts, starts).all()


def test_only_the_middle_of_a_long_pause_is_skipped():
    levels = np.repeat([30.0, 80, 30, 80, 30, 80], [50, 40, 20, 40, 100, 40])
    assert outside_long_pauses(levels, 10).tolist() == [*range(40, 160), *range(240, 290)]
    assert len(outside_long_pauses(np.repeat([70.0, 80], 100), 10)) == 200  # Nothing is quiet enough.
