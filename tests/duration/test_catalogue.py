"""Each name gives its own rule, with the ranges that the statistics hold. The rules run as plain Python here."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from dwell.duration.catalogue import RULES, RuleOptions, rules_by_width
from dwell.duration.observations import Observations
from dwell.duration.rule import Place
from dwell.duration.statistics import fit_statistics
from dwell.errors import DwellError
from dwell.lang.lexicon.units import PLACES

STATES = 3
SHORT = 2  # The label of a unit whose states take 2 to 4 frames.
LONG = 3  # And of one whose states take 7 to 9.
ALL_DWELLS = list(itertools.product(range(1, 12), repeat=STATES))


@pytest.fixture(scope="module")
def statistics():
    """Every combination of those dwells, twice over, in utterances of one unit."""
    rows = [
        (label, dwells)
        for label, frames in ((SHORT, range(2, 5)), (LONG, range(7, 10)))
        for dwells in 2 * list(itertools.product(frames, repeat=STATES))
    ]
    observed = Observations(
        contexts=np.array([(0, label * PLACES + 7, 0) for label, _ in rows]),
        dwells=np.array([dwells for _, dwells in rows]),
        utterances=np.arange(len(rows)),
    )
    return fit_statistics(observed, labels=4)


def cost(rule, label, dwells):
    history = np.array(rule.history, np.float32)
    total = 0.0
    frame = 0
    for state, frames in enumerate(dwells):
        for dwell in range(1, frames + 1):
            frame += 1
            place = Place(label, label * PLACES + 7, state, STATES, dwell=dwell, start=0, frame=frame)
            total += rule.move(rule.tables, place, history, int(dwell == frames))
    return total


def allowed(rule, label):
    return {dwells for dwells in ALL_DWELLS if cost(rule, label, dwells) < math.inf}


def rules(statistics, name, **options):
    return rules_by_width(statistics, RuleOptions(name, coverage=1.0, **options))


def within(low, high, *values):
    return all(low <= value <= high for value in values)


DEFINITIONS = {
    "none": lambda a, b, c: True,
    "sdd": lambda a, b, c: within(2, 9, a, b, c),
    "per-state": lambda a, b, c: within(2, 4, a, b, c),
    "dsdd-lst": lambda a, b, c: within(2, 9, a) and within(-2, 2, b - a, c - b),
    "dsdd-avg": lambda a, b, c: within(2, 9, a) and within(-2, 2, b - a, c - (a + b) / 2),
}


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_rule_of_ranges_allows_what_training_saw_and_no_more(statistics, name):
    rule, *_ = rules(statistics, name)
    assert allowed(rule, SHORT) == {dwells for dwells in ALL_DWELLS if DEFINITIONS[name](*dwells)}


def test_sdp_predicts_each_units_own_dwells(statistics):
    rule, *_ = rules(statistics, "sdp")
    assert (3, 3, 3) in allowed(rule, SHORT) - allowed(rule, LONG)
    assert (8, 8, 8) in allowed(rule, LONG) - allowed(rule, SHORT)


def test_efvs_on_an_even_change_allows_even_dwells(statistics):
    rule, *_ = rules(statistics, "efvs")
    steadily_changing = np.arange(40.0)[:, None]
    rule = dataclasses.replace(rule, tables=rule.tables._replace(frames=rule.per_frame(steadily_changing)))
    found = allowed(rule, SHORT)
    assert {(3, 3, 3), (9, 9, 9)} <= found
    assert max(max(dwells) - min(dwells) for dwells in found) <= 2
    assert (11, 11, 11) not in found  # No first state was so long.


def test_no_rule_of_the_catalogue_is_left_untested():
    assert RULES.keys() - {"slowing"} == {*DEFINITIONS, "sdp", "efvs"}  # The manual's example adds that one.


@pytest.mark.parametrize("name", ["sdd", "per-state", "dsdd-lst", "dsdd-avg", "sdp"])
def test_a_wider_rule_allows_more(statistics, name):
    narrow, wide, widest = (allowed(rule, SHORT) for rule in rules(statistics, name))
    assert narrow < wide <= widest


@pytest.mark.parametrize("name", ["per-state", "dsdd-avg", "sdp"])
def test_a_soft_rule_forbids_nothing_and_prefers_the_usual(statistics, name):
    rule, *_ = rules(statistics, name, softness=1.0)
    assert cost(rule, SHORT, (3, 3, 3)) + 1 < cost(rule, SHORT, (1, 11, 1)) < math.inf


def test_an_unknown_rule_is_refused_with_the_known_ones(statistics):
    with pytest.raises(DwellError, match="no dwell rule 'dsdd'. Use one of: none, sdd"):
        rules(statistics, "dsdd")
