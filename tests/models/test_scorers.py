import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import halfnorm, norm

from dwell.arrays import floats, offsets
from dwell.models.fuzzy_vq import FUZZINESS, NEAREST, SCORE_SCALE, FuzzyVq
from dwell.models.mixtures import CentreDistances, Mixtures
from dwell.models.scores import lazy_scores, single_log_likelihood, whole_table

RANDOM = np.random.default_rng(0)
STARTS = offsets([1, 3, 9])
FRAMES = floats(RANDOM.normal(0, 2, (21, 7)))
PARTS = floats(RANDOM.uniform(0.1, 1, 13)), floats(RANDOM.normal(size=(13, 7))), floats(RANDOM.uniform(0.5, 2, (13, 7)))


def per_state(terms, combine):
    return np.column_stack([combine(terms[:, a:b], axis=1) for a, b in zip(STARTS, STARTS[1:], strict=False)])


def test_gaussian_scores_by_every_route_are_scipys():
    model = Mixtures(STARTS, *PARTS)
    expected = per_state(
        norm.logpdf(FRAMES[:, None], model.means, np.sqrt(model.variances)).sum(axis=2) + np.log(model.weights),
        logsumexp,
    )
    assert whole_table(model.scores(FRAMES)) == pytest.approx(expected, abs=1e-3)
    assert model.log_likelihoods(FRAMES) == pytest.approx(expected, abs=1e-3)
    assert single_log_likelihood(model.scores(FRAMES), 20, 2) == pytest.approx(expected[20, 2], abs=1e-3)
    assert whole_table(lazy_scores(FRAMES, model.quadratics, np.ones((21, 3)), 0.25)) == pytest.approx(
        1 + expected / 4, abs=1e-3
    )


def test_cdcpm_is_half_normal_in_the_weighted_distance():
    model = CentreDistances(STARTS, *PARTS, floats(RANDOM.uniform(2, 3, 13)))
    spread = np.exp(np.log(model.variances).mean(axis=1))
    distances = np.sqrt(
        ((FRAMES[:, None] - model.means) ** 2 / model.variances * spread[:, None] ** (2 / np.pi)).sum(axis=2)
    )
    mean_distance = model.radii * spread ** (1 / np.pi)
    expected = per_state(halfnorm.logpdf(distances, scale=mean_distance * np.sqrt(np.pi / 2)), np.max)
    assert whole_table(model.scores(FRAMES)) == pytest.approx(expected * np.pi * 7 / 2, abs=1e-3)


def test_fuzzy_vq_weights_log_probabilities_by_membership():
    model = FuzzyVq(offsets([13]), floats(np.ones((1, 7))), PARTS[1], floats(RANDOM.normal(size=(3, 13))))
    for frame, row in zip(FRAMES, whole_table(model.scores(FRAMES)), strict=True):
        distances = np.linalg.norm(model.codewords - frame, axis=1)
        near = np.argsort(distances)[:NEAREST]
        shares = [1 / sum((distances[k] / distances[near]) ** (2 / (FUZZINESS - 1))) for k in near]
        assert row == pytest.approx(SCORE_SCALE * model.log_probabilities[:, near] @ shares, abs=1e-3)
