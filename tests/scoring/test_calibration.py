import numpy as np
import pytest

from dwell.scoring.calibration import area_under_roc, calibration_error, judged_words
from dwell.training.logistic import Prior, fit_logistic


def test_the_calibration_error_of_a_hand_worked_case():
    confidences = np.array([1.0, 0.9, 0.95, 0.2])
    assert calibration_error(confidences, np.array([True, True, False, False])) == pytest.approx((0.85 + 0.2) / 4)


def test_the_area_is_the_share_of_pairs_in_the_right_order():
    random = np.random.default_rng(0)
    confidences = random.integers(10, size=60) / 10
    are_right = random.random(60) < confidences
    gaps = confidences[are_right][:, None] - confidences[~are_right]
    assert area_under_roc(confidences, are_right) == pytest.approx(np.mean(gaps > 0) + np.mean(gaps == 0) / 2)


def test_an_inserted_word_is_wrong_and_a_deleted_one_does_not_count():
    confidences, are_right = judged_words({"u": list("abcd")}, {"u": [("x", 0.1), ("a", 0.2), ("b", 0.3), ("d", 0.4)]})
    assert confidences.tolist() == [0.1, 0.2, 0.3, 0.4]
    assert are_right.tolist() == [False, True, True, True]


def test_a_regression_finds_the_true_weights_and_keeps_to_a_stiff_prior():
    random = np.random.default_rng(0)
    columns = random.normal([3, 0], [2, 0.5], (20000, 2))
    labels = random.random(20000) < 1 / (1 + np.exp(-(columns @ [0.7, -2] - 1.5)))
    free = fit_logistic("ab", columns, labels, np.ones(20000), Prior({"a": 0.1}, stiffness=1))
    held = fit_logistic("ab", columns[:50], labels[:50], np.ones(50), Prior({"a": 0.1}, stiffness=1e5))
    assert list(free.values()) == pytest.approx([0.7, -2, -1.5], abs=0.1)
    assert [held["a"], held["b"]] == pytest.approx([0.1, 0], abs=0.01)
