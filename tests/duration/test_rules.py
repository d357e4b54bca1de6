"""Each rule in the search equals enumeration under the paper's own definition of it."""

import dataclasses
import math
import re

import numpy as np
import pytest

from dwell.duration.efvs import efvs_rule
from dwell.duration.observations import COVERAGES, Observations
from dwell.duration.prediction import Prediction, prediction_rule
from dwell.duration.ranges import differential_rule, range_rule
from dwell.lang.lexicon.units import PLACES
from dwell.search.frame_sync.segment_limits import NO_LIMITS, ZONE, make_limits
from dwell.syllables.partition import nonlinear_partition, variance_sums
from support.brute_force import (
    EXACT,
    LABELS,
    WEIGHTS,
    best_by_words,
    compositions,
    random_graph,
    search_frames,
    sentences,
)
from support.files import ROOT
from support.token_passing import least_cost

FRAMES = 13
STATES = 3
SHAPE = (LABELS, STATES)
SEEDS = range(4)


def problem(seed, frames=FRAMES):
    random = np.random.default_rng(seed)
    return random, random_graph(random, STATES), random.normal(0, 2, (frames, LABELS * STATES))


def searched(graph, table, rule, limits=NO_LIMITS):
    lattice = search_frames(graph, table, EXACT, rule=rule, limits=limits)
    return lattice.cost if lattice.finished else math.inf, lattice.searched


def check(graph, table, rule, dwell_cost, limits=NO_LIMITS):
    expected = min(best_by_words(graph, table, dwell_cost).values(), default=math.inf)
    assert searched(graph, table, rule, limits)[0] == pytest.approx(expected, abs=1e-3)
    return expected


def each_syllable(allowed):
    return lambda units, dwells: 0 if all(allowed(u, d) for u, d in zip(units, dwells, strict=True) if u) else math.inf


@pytest.mark.parametrize("seed", SEEDS)
def test_sdd(seed):
    random, graph, table = problem(seed)
    ranges = np.cumsum(random.integers(1, 3, (*SHAPE, 2)), axis=2)
    allowed = each_syllable(
        lambda unit, dwells: ((ranges[unit, :, 0] <= dwells) & (dwells <= ranges[unit, :, 1])).all()
    )
    assert check(graph, table, range_rule(ranges), allowed) < math.inf


def differences(dwells, by_average):
    return np.array([dwells[s] - (np.mean(dwells[:s]) if by_average else dwells[s - 1]) for s in range(1, STATES)])


@pytest.mark.parametrize("by_average", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_dsdd(seed, by_average):
    _, graph, table = problem(seed)
    allowed = each_syllable(
        lambda _, dwells: 2 <= dwells[0] <= 4 and (np.abs(differences(dwells, by_average)) <= 1).all()
    )
    assert check(graph, table, differential_rule(SHAPE, (2, 4), (-1, 1), by_average), allowed) < math.inf


@pytest.mark.parametrize("seed", SEEDS)
def test_soft_dsdd_charges_the_distance_from_the_prediction(seed):
    _, graph, table = problem(seed)

    def cost(units, dwells):
        return sum(
            0.7 * math.log(10) * (abs(d[0] - 2) / 1.5 + np.abs(differences(d, True)).sum() / 2)
            for u, d in zip(units, dwells, strict=True)
            if u
        )

    check(graph, table, differential_rule(SHAPE, (1, 4), (-2, 2), True, softness=0.7), cost)


@pytest.mark.parametrize("seed", range(8))
def test_efvs_is_the_best_choice_of_boundaries_for_the_nonlinear_partition(seed):
    random, graph, table = problem(seed, 11)
    table[:, :STATES] = -1e3  # No pauses.
    features = random.normal(size=(11, 2)) * random.choice([0.3, 3], (11, 1))
    sums = variance_sums(features)
    best = math.inf
    for units, _, cost in sentences(graph, 5):
        for lengths in compositions(11, len(units)):
            starts = np.append(0, np.cumsum(lengths))
            states = nonlinear_partition(sums, starts, np.full(len(units), STATES))
            if lengths.min() > 1 and np.add.reduceat(states == 0, starts[:-1], dtype=int).max() <= 3:
                best = min(
                    best,
                    cost
                    - WEIGHTS.acoustic_scale * table[np.arange(11), np.repeat(units, lengths) * STATES + states].sum(),
                )
    rule = efvs_rule(SHAPE, (1, 3))
    rule = dataclasses.replace(rule, tables=rule.tables._replace(frames=sums))
    assert best < 100
    assert searched(graph, table, rule)[0] == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("softness", [0.0, 0.7])
@pytest.mark.parametrize("known_length", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_sdp(seed, known_length, softness):
    random, graph, table = problem(seed)
    widths = np.repeat(random.uniform(0.6, 1.6, (3, *SHAPE, 1)), len(COVERAGES), axis=3)
    model = Prediction(
        random.uniform(4, 7, (PLACES, 4)),
        np.full(4, 0.25),
        np.array([0.5, 0.3, 0.2]),
        random.uniform(0.2, 0.4, (3, *SHAPE)),
        random.uniform(0, 0.5, (3, *SHAPE)),
        widths,
    )
    known = Observations(np.array([[0, 23, 3], [2, 31, 0]]), np.array([[2, 2, 2], [3, 2, 2]]), np.zeros(2, int))
    shares = [model.factors[[2, 0, 7, 3], range(4)].mean(), model.factors[[3, 2, 7, 0], range(4)].mean()]

    def cost(units, dwells):
        earlier = []
        soft_cost = 0.0
        for left, unit, unit_dwells in (
            (left, unit, unit_dwells)
            for left, unit, unit_dwells in zip([0, *units], units, dwells, strict=False)
            if unit
        ):
            factors = model.factors[[unit, left, 7], range(3)]
            if known_length:
                # Eq. 2
                method = 2
                syllable = 13 * shares[min(len(earlier), 1)] / sum(shares)
            elif earlier:
                # Eq. 3
                method = 1
                syllable = np.mean([length * (model.history_weights * factors / f).sum() for length, f in earlier])
            else:
                method = 0
                syllable = factors[0]
            predicted = np.maximum(syllable * model.slopes[method, unit] + model.intercepts[method, unit], 1)  # Eq. 1
            distances = np.abs(unit_dwells - predicted)
            half_widths = widths[method, unit, :, 0]
            if not softness and (distances > half_widths).any():  # Eq. 4
                return math.inf
            soft_cost += softness * math.log(10) * (distances / np.maximum(half_widths, 1)).sum()
            earlier.append((unit_dwells.sum(), factors))
        return soft_cost

    rule = prediction_rule(model, coverage=0.9, softness=softness, known=known if known_length else None)
    assert check(graph, table, rule, cost) < math.inf


@pytest.mark.parametrize("seed", range(12))
def test_definite_segments_equal_enumeration_and_forward_prediction_loses_no_path(seed):
    random, graph, table = problem(seed)
    point = int(random.integers(4, 8))
    least, most = np.cumsum(random.integers(0, 2, (2, 2)), axis=0) + [[0], [1]]
    zones = np.array(
        [(0, point, point + 2, least[0], most[0], 1, 3), (point, FRAMES, FRAMES, least[1], most[1], 9, 11)], ZONE
    )
    zones = zones[(np.arange(FRAMES) >= point).astype(int)]

    def cost(units, dwells):
        ends = np.cumsum(dwells.sum(axis=1))
        speech = np.array(units) > 0
        starts = ends - dwells.sum(axis=1)
        counts = np.bincount(starts[speech] >= point, minlength=2)
        in_core = np.repeat(speech, dwells.sum(axis=1))[[1, 2, 9, 10]].all()
        in_time = (ends[speech] <= zones["deadline"][starts[speech]]).all()
        return (
            0
            if in_core and in_time and (least <= counts).all() and (counts <= most).all() and dwells[speech].max() <= 2
            else math.inf
        )

    rule = range_rule(np.tile([1, 2], (*SHAPE, 1)))
    without, with_prediction = (make_limits(zones, rule.bounds, predict) for predict in (False, True))
    check(graph, table, rule, cost, without)
    check(graph, table, rule, cost, with_prediction)
    assert searched(graph, table, rule, with_prediction)[1] < searched(graph, table, rule, without)[1]


@pytest.mark.parametrize(
    "rule", [differential_rule(SHAPE, (1, 2), (-1, 1), True), differential_rule(SHAPE, (2, 3), (0, 1), False)]
)
def test_a_rules_bounds_hold_all_that_it_allows(rule):
    for seed in range(10):
        _, graph, table = problem(seed)
        zones = np.full(FRAMES, np.array((0, FRAMES, FRAMES, 1, 2, 0, FRAMES), ZONE))
        costs = [searched(graph, table, rule, make_limits(zones, rule.bounds, predict))[0] for predict in (False, True)]
        assert costs[0] == costs[1] < math.inf


@pytest.mark.parametrize("keep", [1, 2, 4])
@pytest.mark.parametrize("name", ["dsdd", "efvs"])
def test_merging_to_a_few_paths_a_state_equals_plain_token_passing(name, keep):
    lost = 0
    for seed in range(10):
        random, graph, table = problem(seed, 24)
        rule = differential_rule(SHAPE, (1, 5), (-1, 1), True)
        if name == "efvs":
            rule = efvs_rule(SHAPE, (1, 4))
            rule = dataclasses.replace(
                rule, tables=rule.tables._replace(frames=variance_sums(random.normal(size=(24, 2))))
            )
        lattice = search_frames(graph, table, EXACT._replace(keep=keep), rule=rule)
        expected = least_cost(graph, table, rule, WEIGHTS, keep)
        assert (lattice.cost if lattice.finished else math.inf) == pytest.approx(expected, abs=1e-3)
        lost += expected > searched(graph, table, rule)[0] + 1e-3
    assert lost or keep == 4


def test_paths_kept_for_their_history_do_not_use_up_max_active():
    _, graph, table = problem(0, 40)
    rule = differential_rule(SHAPE, (1, 9), (-4, 4), True)
    states = int(graph.lengths[graph.arcs["unit"][graph.arcs["unit"] >= 0]].sum())
    all_kept, by_states, by_paths = (
        search_frames(graph, table, EXACT._replace(beam=200.0, keep=8, **more), rule=rule).searched
        for more in ({}, {"max_active": states + 1}, {"max_active": states + 1, "count_paths": 1})
    )
    assert by_states == all_kept > 2 * by_paths


@pytest.mark.parametrize("page", ["docs/architecture.md", "tests/promises/manual-64177d8/dwell-rule.txt"])
def test_the_manuals_new_rule(page):
    text = (ROOT / page).read_text("utf-8")
    found = re.search(r"## Adding a dwell rule.*?```python\n(.*?)```", text, re.S)
    names = {}
    exec(found[1] if page.endswith(".md") else text, names)
    _, graph, table = problem(0)
    check(graph, table, names["RULE"], each_syllable(lambda _, dwells: (np.diff(dwells) >= 0).all()))
