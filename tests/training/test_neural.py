"""The networks: training's forward pass against recognition's, and MMI against every path."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import logsumexp

from dwell.features.running_mean import RunningMean
from dwell.features.spectral import Filterbank
from dwell.models.convolution import NETWORK_SCALE, STEP, ConvolutionalNetwork, StepNetwork, stem_inputs
from dwell.models.products import LENGTH, PANEL, SQUARED, TILE_ROWS, Matrix, multiply
from dwell.models.scorer import StreamScorer
from dwell.training.neural.design import Blueprint
from dwell.training.neural.forward import layer, logits, narrow_frames
from dwell.training.neural.kinds import OnBands
from dwell.training.neural.losses import against_all_paths, likelihoods_of, mmi_loss
from dwell.training.neural.minibatches import priors_for_searching
from dwell.training.neural.mmi import Bigram
from dwell.training.neural.optimiser import orthogonalised


def random_network(random, bands=12, states=7, kind=ConvolutionalNetwork):
    input_scale = random.uniform(0.5, 2, bands + 16)
    blueprint = Blueprint(32, OnBands.ahead, log_priors=random.normal(size=states), kind=kind)
    network = blueprint.untrained(input_scale, stacked=bands)
    for name in (name for name in network.weights if "bias" in name):
        network.weights[name] += random.normal(0, 0.1, network.weights[name].shape).astype(np.float32)
    return network


@pytest.mark.parametrize("seed", range(8))
def test_products_are_numpys_and_a_row_does_not_depend_on_its_neighbours(seed):
    random = np.random.default_rng(seed)
    rows, inner, columns = random.integers(1, 80, 3)
    x, w, b = (np.float32(random.normal(size=size)) for size in ((rows, inner), (inner, columns), columns))
    exact = x @ w + b
    # Rounding moves each of the two vectors by at most half a unit in each place.
    bound = np.outer(np.linalg.norm(x, axis=1), np.linalg.norm(w, axis=0)) * inner**0.5 / LENGTH + 1e-5
    found = multiply(x, Matrix.of(w, b))
    assert (np.abs(found - exact) <= bound).all()
    assert multiply(x, Matrix.of(w, b), SQUARED) == pytest.approx(np.maximum(found, 0) ** 2, rel=1e-5, abs=1e-6)
    assert np.array_equal(multiply(x, Matrix.of(w))[-1:], multiply(x[-1:], Matrix.of(w)))


def test_the_stems_input_by_hand():
    frames = np.arange(5)[:, None] + np.array([0, 10], np.int8)
    assert stem_inputs(frames, np.array([0, 3]), stacked=1).tolist() == [[0, 0, 1, 2, 3, 11], [2, 3, 4, 4, 4, 14]]


def test_a_step_network_scores_a_step_by_the_mean_of_its_frames():
    random = np.random.default_rng(0)
    network = random_network(random, kind=StepNetwork)
    features = np.float32(random.normal(size=(30, 28)))
    means = network.log_likelihoods(features).reshape(10, STEP, -1).mean(axis=1)
    assert network.step_scores(features) == pytest.approx(means, abs=1e-3)


@pytest.mark.parametrize(("kind", "largest"), [(StepNetwork, 0.04), (ConvolutionalNetwork, 0.9)])
def test_only_a_step_networks_large_priors_are_capped(kind, largest):
    network = random_network(np.random.default_rng(0), kind=kind)
    assert np.exp(priors_for_searching(np.log([0.9, 0.03]), network)) == pytest.approx([largest, 0.03])


def test_recognition_computes_what_training_does():
    random = np.random.default_rng(0)
    network = random_network(random)
    utterances = np.float32(random.normal(size=(2, 60, 28)))
    inputs = [stem_inputs(features * network.input_scale, np.arange(0, 60, STEP), 12) for features in utterances]
    narrow = narrow_frames(network.weights, np.stack(inputs, 1).reshape(40, -1), network.ahead.tolist(), 2, jnp.float32)
    for row, features in enumerate(utterances):
        outputs = logits(network.weights, narrow[row::2].reshape(60, -1), jnp.float32)
        expected = NETWORK_SCALE * (np.asarray(outputs) - network.log_priors)
        assert network.log_likelihoods(features) == pytest.approx(expected, abs=1e-3)


def test_fast_hears_at_most_half_a_second_ahead():
    random = np.random.default_rng(0)
    front_end = Filterbank(count=12)
    network = random_network(random)
    pipeline = RunningMean(np.zeros(12, np.float32))
    samples = np.float32(random.normal(0, 1000, 32000))
    changed = np.concatenate([samples[:24000], 30 * samples[24000:]])
    before, after = (network.log_likelihoods(pipeline.apply(front_end.compute(s))) for s in (samples, changed))
    first_changed = np.flatnonzero((before != after).any(axis=1))[0]
    assert 0.3 < 1.5 - first_changed * front_end.clock.shift_seconds <= 0.5


def test_the_layers_own_gradient_is_jaxs():
    x, w = (np.float32(np.random.default_rng(0).normal(size=size)) for size in ((5, 4), (4, 6)))
    for a, b in ((x, w), (x.T, np.float32(np.ones((5, 2))))):
        ours = jax.grad(lambda a, b: jnp.sin(layer(a, b, jnp.float32)).sum(), (0, 1))(a, b)
        theirs = jax.grad(lambda a, b: jnp.sin(a @ b).sum(), (0, 1))(a, b)
        assert all(np.allclose(one, other, atol=1e-5) for one, other in zip(ours, theirs, strict=True))


def test_muons_step_is_nearly_the_svds():
    momentum = np.float32(np.random.default_rng(0).normal(size=(64, 32)))
    left, _, right = np.linalg.svd(momentum, full_matrices=False)
    singular = left.T @ np.asarray(orthogonalised(momentum, jnp.float32)) @ right.T
    assert singular == pytest.approx(np.eye(32), abs=0.35)


@pytest.mark.parametrize("seed", range(3))
def test_mmi_and_its_gradient_equal_brute_force(seed):
    random = np.random.default_rng(seed)
    frames = 5
    rows = 16
    count = 3
    history = np.array([0, 0, 0, 1, 1, 1, 2, 2, 2, 0, 0, 1, 1, 2, 2, 0, 2])
    graph = Bigram.of([history], count)
    pairs = np.zeros((count, count))
    seen = np.bincount(history) + 1
    np.add.at(pairs, (history[:-1], history[1:]), 1)
    unigram = seen / seen.sum()
    moves = (1 - graph.leak) * np.where(pairs >= 2, pairs, 0) / seen[:, None] + graph.leak * unigram
    scores = np.float32(random.normal(0, 2, (frames, rows, count)))
    aligned = random.integers(count, size=(frames, rows))

    def brute_force(scores):
        def total(path, row):
            return np.log(unigram[path[0]] * moves[path[:-1], path[1:]].prod()) + scores[range(frames), row, path].sum()

        paths = np.array(list(itertools.product(range(count), repeat=frames)))
        return np.array(
            [logsumexp([total(p, row) for p in paths]) - total(aligned[:, row], row) for row in range(rows)]
        )

    others = against_all_paths(graph, likelihoods_of(scores), aligned)
    loss, gradient = jax.value_and_grad(mmi_loss)(scores, aligned, *others)
    exact = brute_force(np.float64(scores))
    assert float(loss) == pytest.approx(exact.sum() / aligned.size, rel=1e-4)
    for frame, state in zip(range(frames), random.integers(count, size=frames), strict=True):
        nudged = np.float64(scores)
        nudged[frame, :, state] += 1e-5  # In every row at once: they do not depend on one another.
        assert gradient[frame, :, state] * aligned.size == pytest.approx((brute_force(nudged) - exact) / 1e-5, abs=1e-3)


def test_a_products_tile_fits_this_cpus_registers():
    import llvmlite.binding

    features = llvmlite.binding.get_host_cpu_features()
    registers, floats = (32, 16) if features.get("avx512f") else (16, 8) if features.get("avx") else (32, 4)
    sums = TILE_ROWS * PANEL // floats
    weights = PANEL // floats
    assert sums + weights + 1 <= registers


def test_the_longest_sums_do_not_overflow():
    row = np.ones((1, 3001), np.float32)
    assert multiply(row, Matrix.of(np.hstack([row.T, -row.T]))) == pytest.approx(np.array([[3001, -3001]]), rel=1e-3)
    one_large = np.eye(1, 3001, dtype=np.float32)
    assert multiply(one_large, Matrix.of(one_large.T)) == pytest.approx(1, rel=1e-4)


def test_processors_that_multiply_floats_get_the_same_products(monkeypatch):
    random = np.random.default_rng(0)
    x, w = (np.float32(random.normal(size=size)) for size in ((31, 45), (45, 21)))
    usual = multiply(x, Matrix.of(w))
    monkeypatch.setattr("dwell.models.products.ROUNDED", np.float32)
    monkeypatch.setattr("dwell.models.products.WORD", np.float32)
    assert multiply(x, Matrix.of(w)) == pytest.approx(usual, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_network_that_keeps_its_state_scores_a_stream_as_one_that_starts_afresh(seed):
    random = np.random.default_rng(seed)
    blueprint = Blueprint(width=20, ahead=(2, 0, 3), log_priors=np.zeros(9), seed=seed)
    network = blueprint.untrained(input_scale=np.ones(6), stacked=4)
    frames = np.float32(random.normal(size=(400, 6)))
    running = network.for_stream()
    afresh = StreamScorer(network)
    *pieces, last = np.split(frames, np.sort(random.integers(0, 400, 25)))
    tables = []
    for piece in [*pieces, last]:
        block = running.push(piece, is_last=piece is last)
        assert np.array_equal(block.guessed, afresh.push(piece, is_last=piece is last).guessed)
        tables.append(block.table)
    assert np.array_equal(np.vstack(tables), network.log_likelihoods(frames))
