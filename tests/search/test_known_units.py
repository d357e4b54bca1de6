"""Second passes over a lattice, against each path worked out by itself."""

import math

import numpy as np
import pytest

from dwell.duration.catalogue import RuleOptions
from dwell.duration.observations import COVERAGES
from dwell.duration.prediction import Prediction
from dwell.lang.lexicon.units import PLACES
from dwell.models.scores import filled_scores
from dwell.search.frame_sync.known_units import StringAligner, repartitioned, with_predicted_dwells
from dwell.search.frame_sync.lengths import length_costs
from dwell.search.paths import unit_path
from dwell.search.task import SearchTask
from support.brute_force import EXACT, LABELS, ONE_TOKEN, WEIGHTS, compositions, random_graph, search_frames

FRAMES = 13
STATES = 3
FREE = np.zeros((LABELS * STATES, 2))


def first_pass(seed):
    random = np.random.default_rng(seed)
    graph = random_graph(random, STATES)
    table = random.normal(0, 2, (FRAMES, LABELS * STATES))
    table[:, :STATES] = -1e3  # No pauses.
    return random, graph, table, search_frames(graph, table, ONE_TOKEN._replace(lattice_beam=100.0))


@pytest.mark.parametrize("seed", range(3))
def test_the_simplified_efvs_scores_each_unit_by_its_partition(seed):
    random, graph, table, lattice = first_pass(seed)
    features = random.normal(size=(FRAMES, 2))
    changes = np.linalg.norm(np.diff(features, axis=0), axis=1) + 1e-3
    found = repartitioned(lattice, SearchTask(graph, filled_scores(table), frames=features))
    for _, links in found.nbest(8):
        path = unit_path(found, graph, links)
        total = 0.0
        for symbol, start, end in zip(path.symbols, path.starts, path.starts[1:], strict=False):
            for t in range(start, end):
                state = min(int(STATES * changes[start:t].sum() / changes[start : end - 1].sum()), STATES - 1)
                total += table[t, symbol // PLACES * STATES + state]
        assert found.links["acoustic"][links].sum() == pytest.approx(-WEIGHTS.acoustic_scale * total, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_each_of_the_best_strings_is_aligned_under_its_own_predicted_dwells(seed):
    random, graph, table, lattice = first_pass(seed)
    means = np.repeat(random.uniform(3, 8, (PLACES, 1)), 4, axis=1)
    shape = (3, LABELS, STATES)
    widths = np.full((*shape, len(COVERAGES)), 0.9)
    model = Prediction(means, np.eye(4)[0], np.zeros(3), np.full(shape, 1 / STATES), np.zeros(shape), widths)
    aligner = StringAligner(model, RuleOptions(), transitions=FREE, pruning=EXACT)
    expected = {}
    for _, links in lattice.nbest(6):
        labels = unit_path(lattice, graph, links).symbols // PLACES
        predicted = np.repeat(
            np.maximum(FRAMES * means[labels, 0] / means[labels, 0].sum() / STATES, 1), STATES
        )  # Eq. 2, 1
        allowed = (d for d in compositions(FRAMES, len(predicted)) if (np.abs(d - predicted) <= 0.9).all())
        tied = (labels[:, None] * STATES + np.arange(STATES)).ravel()
        best = max((table[np.arange(FRAMES), tied.repeat(d)].sum() for d in allowed), default=-math.inf)
        words = tuple(lattice.words(links))
        expected[words] = (
            lattice.links["graph"][links].sum() + WEIGHTS.word_penalty * len(words) - WEIGHTS.acoustic_scale * best
        )
    found = with_predicted_dwells(lattice, SearchTask(graph, filled_scores(table)), aligner, count=6)
    costs = {tuple(found.words(links)): cost for cost, links in found.nbest(9)}
    assert len(costs) > 1
    assert costs == pytest.approx({w: c for w, c in expected.items() if c < math.inf}, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_units_length_is_charged_by_its_distance_from_what_the_speaking_rate_predicts(seed):
    random, graph, _, lattice = first_pass(seed)
    usual_dwells = random.uniform(1, 3, LABELS * STATES)
    transitions = np.column_stack([-np.log(1 - 1 / usual_dwells), np.log(usual_dwells)])

    def log_ratios(links):
        path = unit_path(lattice, graph, links)
        usual_lengths = usual_dwells.reshape(LABELS, STATES).sum(axis=1)[path.symbols // PLACES]
        return np.log(np.diff(path.starts) / usual_lengths)

    log_rate = log_ratios(lattice.best).sum() / (len(log_ratios(lattice.best)) + 4)
    costs = length_costs(lattice, graph, transitions)
    paths = lattice.nbest(8)
    assert len(paths) > 3
    for _, links in paths:
        deviations = np.minimum(np.abs(log_ratios(links) - log_rate) / 0.3, 4)
        assert costs[links].sum() == pytest.approx(((deviations**2 - 1) / 2).sum(), abs=1e-4)
