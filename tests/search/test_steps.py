"""Units in halves, whose second state may be left out; and the search that goes on between a stream's blocks."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from dwell.graph.paths import UnitPath
from dwell.models.alignments import Segmentation, encode_units, in_halves
from dwell.recognition.step_edges import with_exact_starts
from dwell.search.frame_sync.stream import StreamSearch
from dwell.search.frame_sync.tokens import FrameControls
from support.brute_force import LABELS, ONE_TOKEN, WEIGHTS, compositions, random_graph, search_frames, sentences

TIED = 2 * LABELS
SECOND_HALVES = np.arange(TIED) % 2 == 1


@pytest.mark.parametrize("seed", range(4))
def test_the_best_path_through_halves_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    graph = random_graph(random, states=2)
    table = random.normal(0, 2, (6, TIED))
    transitions = random.uniform(0, 2, (TIED, 2))

    def unit_cost(unit, first, length):
        def cost(in_first_half):
            states = np.repeat(graph.states[unit], [in_first_half, length - in_first_half])
            leaves = np.append(np.diff(states), 1)
            return (transitions[states, leaves] - table[first + np.arange(length), states]).sum()

        return min(map(cost, range(1, length + 1)))

    costs = {
        (cost + WEIGHTS.acoustic_scale * sum(map(unit_cost, units, np.cumsum(lengths) - lengths, lengths)), words)
        for units, words, cost in sentences(graph, len(table))
        for lengths in compositions(len(table), len(units))
    }
    lattice = search_frames(graph, table, transitions=transitions, is_optional=SECOND_HALVES)
    assert (lattice.cost, tuple(lattice.best_words())) == (pytest.approx(min(costs)[0], abs=1e-4), min(costs)[1])


def test_halves_by_hand():
    pause, a, b = 0, 2 * 8, 3 * 8
    lengths = np.array([7, 3, 9, 4])
    codes = encode_units(np.array([pause, a, b, a]), lengths, np.zeros(lengths.sum(), int))
    halved = Segmentation.of(in_halves(codes, step=3))
    assert halved.symbols.tolist() == [pause, a, b, a]
    assert halved.dwells(2).tolist() == [[3, 4], [3, 0], [5, 4], [3, 1]]
    assert np.array_equal(in_halves(in_halves(codes, 3), 3), in_halves(codes, 3))


@pytest.mark.parametrize("seed", range(4))
def test_a_streams_path_is_that_of_a_new_search_whatever_it_guessed_before(seed):
    random = np.random.default_rng(seed)
    graph = random_graph(random, states=2)
    table = np.float32(random.normal(0, 2, (30, TIED)))
    controls = FrameControls(np.float32(random.uniform(0, 2, (TIED, 2))), is_optional=SECOND_HALVES)

    def new_stream():
        pruning = ONE_TOKEN._replace(lattice_beam=0.0)
        return StreamSearch(graph, WEIGHTS, pruning, controls, loop=None, most_rows=40, step=1)

    stream = new_stream()
    for _ in range(2):
        for first, last in itertools.pairwise([0, 0, 7, 8, 8, 19, 30]):
            guessed = np.float32(random.normal(0, 2, (random.integers(1, 9), TIED)))
            found = stream.best_path(table[first:last], guessed)
            whole = new_stream().best_path(np.vstack([table[:last], guessed]), guessed[:0])
            assert (found.cost, found.best_words()) == (whole.cost, whole.best_words())
        assert found.best_words()
        stream.clear()


@pytest.mark.parametrize(("crossing", "start"), [(4.1, 5), (5.5, 6), (6.9, 7)])
def test_a_boundary_moves_to_the_frame_where_two_phones_scores_cross(crossing, start):
    """The steps' middles are frames 1, 4, 7 and 10."""
    tree = SimpleNamespace(tied_states=lambda contexts: np.array([[0, 1], [2, 3]]))
    lead = np.arange(1, 12, 3) - crossing
    table = np.column_stack([-9 + 0 * lead, 0 * lead, lead, -9 + 0 * lead])
    path = UnitPath(
        symbols=np.array([16, 24]), starts=np.array([0, 6, 12]), states=np.zeros(12, int), words=np.zeros(1)
    )
    moved = with_exact_starts(path, SimpleNamespace(output_step=3, tree=tree), table, kept=None)
    assert moved.starts.tolist() == [0, start, 12]
