import numpy as np
import pytest

from dwell.arrays import floats, offsets
from dwell.lang.lexicon.units import PLACES, Units
from dwell.models.mixtures import Mixtures
from dwell.training.gaussians import estimate_mixtures, share_components, split_components
from dwell.training.schedules.syllable_models import train_codebook
from dwell.training.schedules.syllable_tying import tie_syllables
from dwell.training.statistics import KEYED, add_stats, keyed_rows, read_stats, write_stats
from dwell.training.trees import context_stats, grow_tree


def test_em_never_lowers_the_likelihood_and_finds_planted_components(monkeypatch):
    monkeypatch.setattr("dwell.training.gaussians.SMOOTHING_FRAMES", 0)
    random = np.random.default_rng(0)
    frames = floats(
        np.array([[-4, 0], [4, 2]])[(random.random(4000) < 0.3).astype(int)] + random.normal(size=(4000, 2))
    )
    model = Mixtures(offsets([1]), weights=floats([1]), means=floats([[0, 0]]), variances=floats([[1, 1]]))
    states = np.zeros(4000, int)
    history = []
    for step in range(60):
        assigned = model.assign(frames, states)
        history.append(assigned.log_likelihoods.mean())
        model = estimate_mixtures(model.owners, assigned.counts, assigned.moments)[0]
        model = split_components(model, np.array([2]))[0] if step == 0 else model
    assert (np.diff(history) > -1e-4).all()
    order = np.argsort(model.means[:, 0])
    assert model.means[order] == pytest.approx(np.array([[-4, 0], [4, 2]]), abs=0.1)
    assert model.weights[order] == pytest.approx([0.7, 0.3], abs=0.03)


def test_variances_are_floored_and_unseen_states_get_the_overall_gaussian():
    counts = np.array([50.0, 50, 0])
    moments = np.array([[50.0, 50], [-50, 50], [0, 0]])
    model = estimate_mixtures(np.arange(3), counts, moments)[0]
    assert model.variances[:, 0] == pytest.approx([0.01, 0.01, 1])
    assert model.means[:, 0] == pytest.approx([1, -1, 0])


def test_components_are_shared_by_occupancy_within_what_the_data_supports():
    shares = share_components(np.array([0, 90, 1e3, 1e5]), 30)
    assert shares[:2].tolist() == [1, 2]
    assert shares[2] < shares[3]
    assert 28 <= shares.sum() <= 30


def test_the_tree_finds_planted_contexts_and_carries_them_to_unseen_ones():
    """`a` changes after a nasal in its first state, and with its tone in its last. `ng` is never heard before it."""
    units = Units(("<sil>", "<spn>", "a1", "a2", "m", "n", "ng", "s", "t"))
    random = np.random.default_rng(0)
    count = 30000
    left, centre, right = random.integers(2, 9, (3, count))
    left[(left == 6) & (centre < 4)] = 4
    states = random.integers(3, size=count)
    is_a = centre < 4
    sounds = np.array([[0, 0], [0, 0], [0, 0], [0, 0], [9, 0], [9.3, 0], [9, 0.3], [0, 9], [0.3, 9]])[centre]
    shift = 3 * (is_a & (states == 0) & np.isin(left, [4, 5])) + 3 * ((centre == 3) & (states == 2))
    stats = context_stats(
        np.column_stack([left, centre * PLACES, right]),
        states,
        floats(sounds + shift[:, None] + random.normal(size=(count, 2))),
    )
    tree, leaves = grow_tree(stats, units, 3, leaves=8 * 3 + 2)
    m, n, s, t, second_tone = tree.tied_states(
        np.array([[left, label * PLACES, 7] for left, label in [(4, 2), (5, 2), (7, 2), (8, 2), (7, 3)]])
    ).tolist()
    assert m == n
    assert s == t
    assert m[0] != s[0]
    assert m[1:] == s[1:]
    assert second_tone[:2] == s[:2]
    assert second_tone[2] != s[2]
    assert tree.tied_states(np.array([[6, 2 * PLACES, 7]])).tolist() == [m]
    assert leaves[:, 0].sum() == count


def test_an_unseen_syllable_borrows_its_initial_and_its_final():
    units = Units(("<sil>", "<spn>", "b a", "b o", "m o"), whole_syllables=True, tones=False)
    tree, shared = tie_syllables(units, np.array([9, 0, 20, 0, 20]), 6, {"a1", "o2"})
    ba, bo, mo = ~tree.roots[2:]
    assert not {*bo} & {*ba, *mo}
    assert [bo[s] in shared[2, s] for s in range(6)] == [True] * 2 + [False] * 4
    assert [bo[s] in shared[4, s] for s in range(6)] == [False] * 2 + [True] * 4


def test_statistics_add_up_through_archives(tmp_path):
    random = np.random.default_rng(0)
    keys = random.integers(2**45, 2**45 + 9, 50)
    rows = random.normal(size=(50, 3))
    for name, part in (("a", slice(20)), ("b", slice(20, 50))):
        write_stats(tmp_path / name, {f"{KEYED}x": keyed_rows(keys[part], rows[part]), "sum": rows[part].sum(axis=0)})
    total = add_stats([read_stats(tmp_path / "a"), {}, read_stats(tmp_path / "b")])
    assert total["sum"] == pytest.approx(rows.sum(axis=0))
    assert total[f"{KEYED}x"] == pytest.approx(
        np.array([[key, *rows[keys == key].sum(axis=0)] for key in np.unique(keys)]), rel=0, abs=1e-9
    )


def test_k_means_finds_two_clusters():
    points = floats(np.random.default_rng(0).normal(size=(400, 1)) + np.repeat([[0], [20]], 200, axis=0))
    assert np.sort(train_codebook(points, 2).ravel()) == pytest.approx([0, 20], abs=0.3)
