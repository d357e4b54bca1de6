import math

import numpy as np
import pytest
from hmmlearn import _hmmc

from dwell.graph.transcript import expand_transcript
from dwell.models.tree import Tree
from dwell.search.paths import unit_path
from support.brute_force import LABELS, ONE_TOKEN, WEIGHTS, best_by_words, random_graph, search_frames

FRAMES = 9
STATES = 2


def problem(seed):
    random = np.random.default_rng(seed)
    graph = random_graph(random, STATES)
    table = random.normal(0, 2, (FRAMES, LABELS * STATES))
    transitions = random.uniform(0, 2, (LABELS * STATES, 2))

    def dwell_cost(units, dwells):
        costs = transitions[graph.states[units]]
        return (costs[..., 0] * (dwells - 1) + costs[..., 1]).sum()

    return graph, table, transitions, dwell_cost


@pytest.mark.parametrize("seed", range(6))
def test_best_path_nbest_and_rescoring_equal_brute_force(seed):
    graph, table, transitions, dwell_cost = problem(seed)
    lattice = search_frames(graph, table, transitions=transitions)
    expected = best_by_words(graph, table, dwell_cost)
    assert lattice.finished
    assert lattice.cost == pytest.approx(min(expected.values()), abs=1e-4)
    found = {tuple(lattice.words(path)): cost for cost, path in lattice.nbest(5)}
    assert len(found) == 5
    assert list(found.values()) == sorted(found.values())
    # An arc keeps one start time, so a runner-up may be found at more than its least cost, but never at less.
    assert all(cost >= expected[words] - 1e-4 for words, cost in found.items())
    assert next(iter(found)) == min(expected, key=expected.get)
    shifted = {
        words: cost - 3 * len(words) for words, cost in ((tuple(lattice.words(p)), c) for c, p in lattice.nbest(999))
    }
    assert tuple(lattice.words(lattice.best_under(WEIGHTS._replace(word_penalty=WEIGHTS.word_penalty - 3)))) == min(
        shifted, key=shifted.get
    )


@pytest.mark.parametrize("seed", range(3))
def test_traced_states_add_up_to_the_cost_and_posteriors_to_one(seed):
    graph, table, transitions, dwell_cost = problem(seed)
    lattice = search_frames(graph, table, transitions=transitions, traces_states=True)
    path = unit_path(lattice, graph)
    tied = np.repeat(path.symbols // 8, np.diff(path.starts)) * STATES + path.states
    leaves = np.append(np.diff(tied) != 0, True)
    acoustic = WEIGHTS.acoustic_scale * (
        transitions[tied, leaves.astype(int)].sum() - table[np.arange(FRAMES), tied].sum()
    )
    assert acoustic + lattice.links["graph"][lattice.best].sum() + WEIGHTS.word_penalty * len(
        path.words
    ) == pytest.approx(lattice.cost, abs=1e-4)
    assert lattice.posteriors()[lattice.links["source"] == 0].sum() == pytest.approx(1)


def test_forced_alignment_is_hmmlearns_viterbi():
    random = np.random.default_rng(0)
    table = random.normal(0, 2, (40, 15))
    stay = random.uniform(0.3, 0.9, 15)
    # No pause, and the last state is the end.
    table[:, :3] = -1e4
    table[-1, :14] = -1e4
    graph = expand_transcript([{(2 * 8 + 1, 3 * 8, 4 * 8 + 6): 1.0}]).tied(Tree.fixed(np.arange(15).reshape(5, 3)))
    lattice = search_frames(graph, table, transitions=-np.log(np.column_stack([stay, 1 - stay])), traces_states=True)
    path = unit_path(lattice, graph)
    expected = _hmmc.viterbi(np.eye(15)[6], np.diag(stay) + np.diag(1 - stay[:-1], 1), table)[1]
    assert (np.repeat(path.symbols // 8, np.diff(path.starts)) * 3 + path.states).tolist() == expected.tolist()


def test_pruning_searches_less_and_never_beats_the_exact_search():
    graph, table, transitions, _ = problem(0)
    exact, *pruned = (
        search_frames(graph, table, ONE_TOKEN._replace(**change), transitions=transitions)
        for change in ({}, {"beam": 3.0}, {"beam": 20.0, "max_active": 4})
    )
    for one in pruned:
        assert one.searched < exact.searched
        assert (one.cost if one.finished else math.inf) >= exact.cost


def test_too_few_frames_leave_the_search_unfinished():
    graph, table, transitions, _ = problem(0)
    assert not search_frames(graph, table[:1], transitions=transitions).finished
