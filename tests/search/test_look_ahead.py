"""The look-ahead is the cheapest way on through a free loop of units, and changes no path's cost."""

import itertools

import numpy as np
import pytest

from dwell.graph.search_graph import NO_WORD, ArcList, make_graph
from dwell.lang.lexicon.units import PLACES
from dwell.search.frame_sync.look_ahead import UNIT_COST, UnitLoop, look_ahead
from dwell.search.trellis import Weights
from support.brute_force import LABELS, ONE_TOKEN, best_by_words, random_graph, search_frames

STATES = 2
TIED = LABELS * STATES
ROOTS = np.arange(TIED).reshape(LABELS, STATES)
NONE_OPTIONAL = np.zeros(TIED, bool)
HALVES = np.arange(TIED) % STATES == 1


def free_loop():
    zeros = np.zeros(LABELS, int)
    arcs = ArcList(zeros, zeros, np.arange(LABELS), zeros + NO_WORD, zeros + UNIT_COST)
    return make_graph(arcs, np.zeros(1), np.arange(LABELS) * PLACES, ROOTS)


def cheapest_way_on(state, costs, is_optional):
    def step(before, after):
        if after == before or (after == before + 1 and after % STATES):
            return 0
        may_end = before % STATES == STATES - 1 or is_optional[before + 1]
        return UNIT_COST if may_end and after % STATES == 0 else np.inf

    return min(
        sum(map(step, (state, *path), path)) + sum(row[s] for row, s in zip(costs, path, strict=True))
        for path in itertools.product(range(TIED), repeat=len(costs))
    )


@pytest.mark.parametrize("is_optional", [NONE_OPTIONAL, HALVES])
def test_it_is_the_cheapest_way_on(is_optional):
    table = np.float32(np.random.default_rng(0).normal(0, 8, (4, TIED)))
    ahead = look_ahead(table, UnitLoop.of(free_loop(), ROOTS, is_optional), 0.5)
    for frame, found in enumerate(ahead.states):
        expected = np.array([cheapest_way_on(state, -0.5 * table[frame + 1 :], is_optional) for state in range(TIED)])
        assert found - found.min() == pytest.approx(expected - expected.min(), abs=1e-4)


def test_where_it_is_exact_the_narrowest_beam_finds_the_best_path():
    graph = free_loop()
    table = np.float32(np.random.default_rng(0).normal(0, 4, (60, TIED)))
    table[-1, ::STATES] = -1000  # It does not know that a path must end with a whole unit.
    wide = ONE_TOKEN

    def cost(pruning, **controls):
        return search_frames(graph, table, pruning, Weights(acoustic_scale=1.0), **controls).cost

    narrow = wide._replace(beam=UNIT_COST + 0.1)
    ahead = look_ahead(table, UnitLoop.of(graph, ROOTS, NONE_OPTIONAL), 1.0)
    assert cost(narrow, look_ahead=ahead) == pytest.approx(cost(wide), abs=1e-2)
    assert cost(narrow) > cost(wide) + 1


@pytest.mark.parametrize("seed", range(4))
def test_it_changes_no_cost(seed):
    random = np.random.default_rng(seed)
    graph = random_graph(random, STATES)
    table = np.float32(random.normal(0, 2, (9, TIED)))
    ahead = look_ahead(table, UnitLoop.of(graph, ROOTS, NONE_OPTIONAL), 1.0)
    lattice = search_frames(graph, table, look_ahead=ahead)
    assert lattice.cost == pytest.approx(min(best_by_words(graph, table, lambda *_: 0).values()), abs=1e-3)
