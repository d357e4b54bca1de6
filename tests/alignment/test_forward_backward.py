"""Forward-backward, against the sum over every path."""

import itertools

import numpy as np
import pytest

from dwell.alignment.forward_backward import Band, Evidence, posteriors
from dwell.graph.word_slots import word_slots

PAUSE, FILLER = 3, 4
FRAMES = 5


def moves_of(graph, stay_chances):
    """With one more state, for the end."""
    stays = np.append(0, stay_chances[graph.columns[1:]])
    moves = np.column_stack([np.diag(stays), np.exp(-graph.finals) * (1 - stays)])
    for source, target, cost in zip(*graph.moves, strict=True):
        moves[source, target] += np.exp(-cost) * (1 - stays[source])
    assert moves.sum(axis=1) == pytest.approx(1)
    return moves


def every_path(graph, evidence):
    moves = moves_of(graph, evidence.stay_chances)
    paths = np.array(list(itertools.product(*map(range, *evidence.band))))
    chances = moves[0, paths[:, 0]] * moves[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    chances *= evidence.likelihoods[np.arange(FRAMES), graph.columns[paths]].prod(axis=1)
    return paths, chances * (moves[paths[:, -1]].sum(axis=1) if evidence.is_open_ended else moves[paths[:, -1], -1])


@pytest.mark.parametrize("seed", range(8))
def test_posteriors_are_those_of_all_paths(seed):
    random = np.random.default_rng(seed)
    graph = word_slots(
        [[random.integers(3, size=2), random.integers(3, size=1)], [random.integers(3, size=1)]], PAUSE, FILLER
    )
    band = Band.around(graph, np.array([1, 4, 6, 8, 10]), width=7) if seed % 2 else Band.whole(graph, FRAMES)
    evidence = Evidence(random.uniform(0.01, 1, (FRAMES, 5)), random.uniform(0.2, 0.8, 5), band, seed % 4 > 1)
    cells = len(graph.columns)
    found = posteriors(graph, evidence, classes=np.arange(cells))

    paths, chances = every_path(graph, evidence)
    shares = np.array([np.bincount(column, chances, cells) for column in paths.T]) / chances.sum()
    assert found.log_factors.sum() == pytest.approx(np.log(chances.sum()))
    assert found.shares == pytest.approx(shares, abs=1e-5)
    assert found.medians.tolist() == (shares.cumsum(axis=1) < 0.5).sum(axis=1).tolist()
    if not evidence.is_open_ended:
        stays = sum(np.bincount(now, chances * (now == then), cells) for now, then in itertools.pairwise(paths.T))
        assert found.stays == pytest.approx(stays / chances.sum(), abs=1e-5)


def test_too_few_frames_for_the_words_still_give_numbers():
    graph = word_slots([[np.zeros(20, int)]], PAUSE, FILLER)
    found = posteriors(graph, Evidence(np.ones((3, 5)), np.full(5, 0.5), Band.whole(graph, 3)), graph.columns)
    assert found.shares.sum(axis=1) == pytest.approx(1, abs=1e-3)
