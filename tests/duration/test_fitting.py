import numpy as np
import pytest

from dwell.duration.observations import Observations
from dwell.duration.prediction import fit_prediction, fit_states, predict_states
from dwell.duration.statistics import LONGEST, covering_range, fit_statistics
from dwell.lang.lexicon.units import PLACES
from dwell.models.alignments import encode_units


def test_covering_ranges():
    histogram = np.array([0, 10, 40, 30, 15, 4, 1])
    assert [covering_range(histogram, c) for c in (0.4, 0.7, 0.95, 1.0)] == [(2, 2), (2, 3), (1, 4), (1, 6)]


def test_histograms_of_a_hand_worked_alignment():
    """A pause, then a syllable with dwells 1, 4, 2. From the average, 2 - 2.5 is rounded out to -1."""
    codes = encode_units(np.array([0, 2 * PLACES]), np.array([3, 7]), np.array([0, 1, 2, 0, 1, 1, 1, 1, 2, 2]))
    statistics = fit_statistics(Observations.of([codes], 3), 3)
    assert np.argwhere(statistics.dwells).tolist() == [[2, 0, 1], [2, 1, 4], [2, 2, 2]]
    assert (np.argwhere(statistics.changes) - [0, LONGEST]).tolist() == [[0, -2], [0, 3], [1, -1], [1, 3]]


def test_planted_regressions_are_recovered_and_an_unseen_syllable_backs_off():
    random = np.random.default_rng(0)
    slopes = random.uniform(0.1, 0.5, (4, 3))
    intercepts = random.uniform(-1, 2, (4, 3))
    labels = random.integers(4, size=20000)
    lengths = random.uniform(10, 40, 20000)
    a, b, errors = fit_states(
        lengths, lengths[:, None] * slopes[labels] + intercepts[labels] + random.normal(0, 0.5, (20000, 3)), labels, 5
    )
    assert a[:4] == pytest.approx(slopes, abs=0.005)
    assert b[:4] == pytest.approx(intercepts, abs=0.1)
    assert a[4] == pytest.approx(slopes.mean(axis=0), abs=0.01)
    assert errors[:4, :, 2] == pytest.approx(0.5 * 1.645, abs=0.05)  # The 90% threshold.


def test_planted_speaking_rates_are_predicted_and_irrelevant_factors_ignored():
    random = np.random.default_rng(1)
    labels = random.integers(2, 12, 8000)
    utterances = np.repeat(np.arange(1000), 8)
    lengths = random.uniform(12, 30, 12)[labels] * random.uniform(0.6, 1.4, 1000)[utterances]
    contexts = np.column_stack(
        [np.roll(labels, 1), labels * PLACES + random.integers(8, size=8000), np.roll(labels, -1)]
    )
    seen = Observations(contexts, lengths[:, None] * [0.2, 0.3, 0.5], utterances)
    model = fit_prediction(seen, 12)
    assert model.history_weights == pytest.approx([1, 0, 0], abs=0.05)
    assert predict_states(model, seen, known_length=True)[0] == pytest.approx(seen.dwells, rel=0.08)
