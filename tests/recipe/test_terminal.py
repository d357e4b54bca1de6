"""The parts of what a run shows. test_workflow.py sees them together."""

import pytest

from dwell.report.results import best_on_dev
from dwell.workflow.terminal.forecast import Forecast, roughly
from dwell.workflow.terminal.logs import cause_of_failure, how_far
from support.files import write

SECONDS = {1: 60.0, 2: 300.0, 3: 100.0, 4: 100.0, 5: 40.0}
NEEDS = {1: [], 2: [1], 3: [1], 4: [1], 5: [2, 3, 4]}


def test_the_time_left_is_the_longest_chain_or_the_shared_work():
    assert Forecast(SECONDS, NEEDS, 1).left({}) == 600
    assert Forecast(SECONDS, NEEDS, 8).left({}) == 400


def test_the_time_left_follows_the_pace_so_far():
    forecast = Forecast(SECONDS, NEEDS, 8)
    forecast.finish(1, 180.0)  # With the prior, twice as slow as guessed.
    assert forecast.left({}) == 680
    assert forecast.left({2: (300.0, 0.5)}) == 380
    assert [roughly(s) for s in (20, 70, 1700, 9500)] == [
        "under a minute",
        "about 1 minute",
        "about 30 minutes",
        "about 3 hours",
    ]


def test_how_far_a_job_is(tmp_path):
    log = write(tmp_path / "log", "epoch 3.0 of 30.0: cross-entropy 2.1\nepoch 6.3 of 30.0: cross-entropy 1.9\n")
    assert how_far(log) == ("epoch 7 of 30", pytest.approx(0.21))
    assert how_far(tmp_path / "none") == ("", 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("round 2 of 9\nerror: 2 problems:\n  a\n  b\n", "2 problems:\n  a\n  b"),
        ("Traceback (most recent call last):\n  x\nKeyError: 3\n", "tuning met a fault in Dwell (KeyError: 3)."),
        ("round 2 of 9\n", "tuning was stopped from outside"),
    ],
)
def test_why_a_job_failed(text, cause, tmp_path):
    assert cause_of_failure(write(tmp_path / "log", text), "tuning").startswith(cause)


def test_the_best_system_is_chosen_on_dev_alone():
    rates = {("a", "dev"): "9", ("a", "test"): "20", ("b", "dev"): "10.5", ("b", "test"): "1"}
    rows = [{"system": s, "hypotheses": f"exp/{s}/score/{d}/text", "error_rate": r} for (s, d), r in rates.items()]
    assert best_on_dev(rows)["system"] == "a"
