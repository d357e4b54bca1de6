"""Viterbi over a transcript's states, against the search that recognition uses."""

import numpy as np
import pytest

from dwell.alignment.viterbi import GRAPH_WEIGHT, viterbi
from dwell.graph.state_graph import in_a_row, states_of
from dwell.graph.transcript import expand_transcript
from dwell.lang.lexicon.units import PLACES, WORD_END, WORD_START
from dwell.models.scores import filled_scores
from dwell.search.paths import unit_path
from dwell.search.trellis import Weights
from support.brute_force import search_frames
from support.graphs import random_tree

LABELS = 6


def random_word(random):
    def symbols():
        labels = random.integers(2, LABELS, random.integers(1, 4)) * PLACES
        labels[0] |= WORD_START
        labels[-1] |= WORD_END
        return tuple(labels.tolist())

    return {symbols(): random.uniform(0.2, 1) for _ in range(random.integers(1, 3))}


@pytest.mark.parametrize("seed", range(12))
def test_with_no_beam_the_path_is_that_of_the_search(seed):
    random = np.random.default_rng(seed)
    graph = expand_transcript([random_word(random) for _ in range(3)]).tied(random_tree(random, LABELS, seed % 2))
    table = random.normal(0, 5, (40, graph.states.max() + 1)).astype(np.float32)
    transitions = random.uniform(0, 3, (table.shape[1], 2)).astype(np.float32)
    states = states_of(graph)
    found = states.unit_path(viterbi(states, filled_scores(table), transitions, beam=np.inf))
    lattice = search_frames(
        graph, table, weights=Weights(1 / GRAPH_WEIGHT), transitions=transitions, traces_states=True
    )
    assert found.codes().tolist() == unit_path(lattice, graph).codes().tolist()


def test_a_beam_loses_a_path_that_starts_badly_unless_few_paths_are_alive():
    """The first state fits every frame best, but the frames have room for no more than one in it."""
    table = np.array([[0, -9, -9], [0, -15, -99], [0, -99, -1]], np.float32)
    arguments = in_a_row(np.arange(3)), filled_scores(table), np.zeros((3, 2))
    assert viterbi(*arguments, beam=10) is None
    assert viterbi(*arguments, beam=10, min_active=3).tolist() == [1, 2, 3]
    assert viterbi(arguments[0].open_ended(), *arguments[1:], beam=10).tolist() == [1, 1, 1]
