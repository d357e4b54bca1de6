"""Second passes over a lattice, against each path worked out by itself."""

import math
import types

import numpy as np
import pytest

from dwell.duration.observations import COVERAGES
from dwell.duration.prediction import Prediction
from dwell.duration.rule import DwellRule
from dwell.lang.units import PLACES
from dwell.models.scores import filled_scores
from dwell.recognition.known_units import repartitioned, with_predicted_dwells
from dwell.search.frame_sync import search_frames
from dwell.search.options import SearchOptions
from dwell.search.paths import UnitPath
from support.brute_force import EXACT, LABELS, compositions, random_graph

FRAMES = 13
STATES = 3
FREE = np.zeros((LABELS * STATES, 2))


def first_pass(seed):
    random = np.random.default_rng(seed)
    graph = random_graph(random, STATES)
    table = random.normal(0, 2, (FRAMES, LABELS * STATES))
    table[:, :STATES] = -1e3  # No pauses.
    weights = EXACT._replace(keep=1, lattice_beam=100.0)
    return random, graph, table, search_frames(graph, filled_scores(table), weights, FREE, DwellRule())


@pytest.mark.parametrize("seed", range(3))
def test_the_simplified_efvs_scores_each_unit_by_its_partition(seed):
    random, graph, table, lattice = first_pass(seed)
    features = random.normal(size=(FRAMES, 2))
    changes = np.linalg.norm(np.diff(features, axis=0), axis=1) + 1e-3
    found = repartitioned(lattice, graph, features, filled_scores(table))
    for _, links in found.nbest(8):
        path = UnitPath.of(found, graph, links)
        total = 0.0
        for symbol, start, end in zip(path.symbols, path.starts, path.starts[1:], strict=False):
            for t in range(start, end):
                state = min(int(STATES * changes[start:t].sum() / changes[start : end - 1].sum()), STATES - 1)
                total += table[t, symbol // PLACES * STATES + state]
        assert found.links["acoustic"][links].sum() == pytest.approx(-EXACT.scale * total, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_each_of_the_best_strings_is_aligned_under_its_own_predicted_dwells(seed):
    random, graph, table, lattice = first_pass(seed)
    means = np.repeat(random.uniform(3, 8, (PLACES, 1)), 4, axis=1)
    shape = (3, LABELS, STATES)
    widths = np.full((*shape, len(COVERAGES)), 0.9)
    model = Prediction(means, np.eye(4)[0], np.zeros(3), np.full(shape, 1 / STATES), np.zeros(shape), widths)
    options = SearchOptions(rescored_strings=6)
    statistics = types.SimpleNamespace(prediction=model)
    engine = types.SimpleNamespace(options=options, statistics=statistics, transitions=FREE)
    expected = {}
    for _, links in lattice.nbest(6):
        labels = UnitPath.of(lattice, graph, links).symbols // PLACES
        predicted = np.repeat(
            np.maximum(FRAMES * means[labels, 0] / means[labels, 0].sum() / STATES, 1), STATES
        )  # Eq. 2, 1
        allowed = (d for d in compositions(FRAMES, len(predicted)) if (np.abs(d - predicted) <= 0.9).all())
        tied = (labels[:, None] * STATES + np.arange(STATES)).ravel()
        best = max((table[np.arange(FRAMES), tied.repeat(d)].sum() for d in allowed), default=-math.inf)
        words = tuple(lattice.words(links))
        expected[words] = lattice.links["graph"][links].sum() + EXACT.penalty * len(words) - EXACT.scale * best
    found = with_predicted_dwells(lattice, graph, filled_scores(table), engine)
    costs = {tuple(found.words(links)): cost for cost, links in found.nbest(9)}
    assert len(costs) > 1
    assert costs == pytest.approx({w: c for w, c in expected.items() if c < math.inf}, abs=1e-3)
