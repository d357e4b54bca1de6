"""Going on from a model, and training to given times."""

import itertools

import numpy as np
import pytest

from dwell.arrays import floats, integers
from dwell.corpus.model_labels import frame_weights
from dwell.io.annotations.timed import Interval
from dwell.lang.lexicon.units import PLACES
from dwell.models.mixtures import Mixtures
from dwell.store.acoustic import read_acoustic
from dwell.training.continuing.gaussians import adapted_mixtures
from dwell.training.continuing.new_phones import with_new_phones
from dwell.training.fixed_times import best_states
from support.released import unpack_models


def test_gaussians_with_no_new_frames_follow_the_others():
    random = np.random.default_rng(0)
    means = random.normal(0, 3, (60, 4))
    old = Mixtures(integers(np.arange(61)), floats(np.ones(60)), floats(means), floats(np.ones((60, 4))))
    moved = means @ (np.eye(4) + random.normal(0, 0.2, (4, 4))) + 2
    counts = np.repeat([1000.0, 0.0], [50, 10])[:, None]
    new = adapted_mixtures(old, np.hstack([counts, counts * moved, counts * (moved**2 + 4)]))
    assert new.means == pytest.approx(moved, abs=0.1)
    assert new.variances[:50] == pytest.approx(4, abs=0.2)
    assert new.variances[50:] == pytest.approx(1)


@pytest.mark.parametrize("system", ["best", "fast"])
def test_a_new_phone_scores_as_its_original_with_states_of_its_own(tmp_path, system):
    old = read_acoustic(unpack_models(tmp_path) / system / "acoustic")
    random = np.random.default_rng(0)
    count = len(old.units.names)
    new = with_new_phones(old, {"new": old.units.names[5]})
    labels = random.choice([*range(2, count), *[count] * 10], (300, 3))
    places = random.integers(PLACES, size=300)

    def states(model, labels):
        return model.tree.tied_states(np.column_stack([labels[:, 0], labels[:, 1] * PLACES + places, labels[:, 2]]))

    def scores(model):
        return model.scorers[0].log_likelihoods(frames)

    frames = floats(random.normal(size=(9, old.streams[0].pipeline.width)))
    new_states = states(new, labels)
    differences = scores(new)[:, new_states] - scores(old)[:, states(old, np.where(labels == count, 5, labels))]
    assert np.ptp(differences, axis=(1, 2)) == pytest.approx(0, abs=1e-2)
    assert np.array_equal((new_states >= old.states).all(axis=1), labels[:, 1] == count)


@pytest.mark.parametrize("seed", range(10))
def test_a_fixed_unit_gets_the_best_of_all_ways_through_its_states(seed):
    scores = np.random.default_rng(seed).normal(size=(8, 3))
    cuts = itertools.combinations(range(1, 8), 2)
    ways = [np.repeat([0, 1, 2], np.diff([0, *cut, 8])) for cut in cuts]
    assert best_states(scores).tolist() == max(ways, key=lambda way: scores[np.arange(8), way].sum()).tolist()


def test_a_model_labelled_frame_counts_by_its_words_confidence():
    weights = frame_weights([Interval("a", 0.1, 0.3, 1.0), Interval("b", 0.5, 0.7, 0.5)], 80, 0.01)
    assert weights[[0, 20, 60, 79]] == pytest.approx([1, 1, 0.25, 0.25])
    assert 0.25 < weights[40] < 1
