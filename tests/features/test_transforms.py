import numpy as np
import pytest
import scipy.linalg

from dwell.arrays import floats, offsets
from dwell.features.transforms import apply_affine, estimate_lda, estimate_transform, weighted_scatters
from dwell.models.adaptation import Fmllr
from dwell.models.mixtures import Mixtures


def planted(random, states=30, width=5, frames=12000):
    model = Mixtures(
        offsets([1] * states),
        floats(np.ones(states)),
        floats(random.normal(0, 3, (states, width))),
        floats(random.uniform(0.3, 2, (states, width))),
    )
    labels = random.integers(states, size=frames)
    return model, labels, floats(random.normal(model.means[labels], np.sqrt(model.variances[labels])))


def test_fmllr_undoes_a_planted_distortion():
    random = np.random.default_rng(0)
    model, labels, clean = planted(random)
    matrix = np.eye(5) + random.normal(0, 0.2, (5, 5))
    shift = random.normal(0, 1, 5)
    adapter = Fmllr(model)
    transform = adapter.estimate(
        floats(clean @ matrix.T + shift), labels, np.ones(len(labels), bool), adapter.identity, prior=0
    )
    inverse = np.linalg.inv(matrix)
    assert transform == pytest.approx(np.column_stack([inverse, -inverse @ shift]), abs=0.05)


def test_too_little_speech_gives_the_identity_and_a_little_gives_nearly_that():
    model, labels, clean = planted(np.random.default_rng(1))
    adapter = Fmllr(model)
    few, some = (adapter.estimate(clean[:n], labels[:n], np.ones(n, bool), adapter.identity) for n in (20, 120))
    assert np.array_equal(few, adapter.identity)
    assert some == pytest.approx(adapter.identity, abs=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_mllt_and_fmllr_do_not_lower_the_likelihood(seed):
    random = np.random.default_rng(seed)
    model, labels, clean = planted(random, frames=500)
    mixed = floats(model.means[labels] + (clean - model.means[labels]) @ (np.eye(5) + random.normal(0, 0.3, (5, 5))))
    residuals = mixed - model.means[labels]
    precisions = 1 / model.variances[labels]

    def likelihood(errors, matrix):
        return np.linalg.slogdet(matrix)[1] - (errors**2 * precisions).sum(axis=1).mean() / 2

    rotation = estimate_transform(500, weighted_scatters(residuals, precisions), np.zeros((5, 5)))
    assert likelihood(residuals @ rotation.T, rotation) > likelihood(residuals, np.eye(5))
    affine = Fmllr(model).estimate(mixed, labels, np.ones(500, bool), np.eye(5, 6), prior=0)
    assert likelihood(apply_affine(mixed, affine) - model.means[labels], affine[:, :5]) >= likelihood(
        residuals, np.eye(5)
    )


def test_lda_is_the_generalised_eigenproblem():
    _, labels, frames = planted(np.random.default_rng(2))
    frames = frames.astype(float)
    counts = np.bincount(labels)
    sums = np.array([frames[labels == s].sum(axis=0) for s in range(30)])
    centres = (sums / counts[:, None])[labels]
    expected = scipy.linalg.eigh(np.cov(centres.T), np.cov((frames - centres).T))[1][:, ::-1][:, :2].T
    assert np.abs(estimate_lda(counts, sums, frames.T @ frames, 2)) == pytest.approx(np.abs(expected), abs=2e-3)
