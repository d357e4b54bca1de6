import math

import numpy as np
import pytest
from scipy.stats import lognorm

from dwell.arrays import floats
from dwell.models.mixtures import Mixtures
from dwell.models.scores import filled_scores, pooled_scores, whole_table
from dwell.search.paths import unit_path
from dwell.search.segmental.extension import CoarseToFine, SegmentControls, extend_segments
from dwell.search.task import SearchTask
from support.brute_force import LABELS, ONE_TOKEN, WEIGHTS, compositions, random_graph, sentences

REGIONS = 4
LONGEST = 7


def problem(seed, frames):
    random = np.random.default_rng(seed)
    lengths = np.column_stack([random.uniform(0.8, 1.5, LABELS * REGIONS), random.uniform(0.5, 1, LABELS * REGIONS)])
    return random_graph(random, REGIONS), random.normal(0, 2, (frames, LABELS * REGIONS)), lengths


def segment_cost(table, lengths, unit, start, length):
    """Eq. 1 to 3."""
    regions = [table[start + int((r + 0.5) / REGIONS * length), unit * REGIONS + r] for r in range(REGIONS)]
    mean, spread = lengths[unit * REGIONS + REGIONS // 2]
    return -WEIGHTS.acoustic_scale * (np.mean(regions) * length + lognorm.logpdf(length, spread, scale=math.exp(mean)))


def enumerated(graph, table, lengths, step):
    frames = len(table)
    best = math.inf
    costs = {
        (u, s, n): segment_cost(table, lengths, u, s, n)
        for u in range(LABELS)
        for s in range(frames)
        for n in range(1, min(LONGEST, frames - s) + 1)
    }
    for units, _, cost in sentences(graph, frames):
        for parts in compositions(frames, len(units)):
            starts = np.cumsum(parts) - parts
            if parts.max() <= LONGEST and not (starts % step).any():
                best = min(best, cost + sum(map(costs.get, zip(units, starts, parts, strict=True))))
    return best


def search(graph, table, lengths, step, fine_starts, penalty=0.0):
    steps = CoarseToFine(step, fine_starts, max_length=LONGEST, penalty=penalty)
    return extend_segments(SearchTask(graph, filled_scores(table)), WEIGHTS, ONE_TOKEN, SegmentControls(lengths, steps))


@pytest.mark.parametrize("step", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_coarse_phase_is_exact_on_its_grid_so_step_one_is_exhaustive(seed, step):
    case = problem(seed, 8)
    assert search(*case, step, fine_starts=int(step == 1)).cost == pytest.approx(enumerated(*case, step), abs=1e-3)


@pytest.mark.parametrize("step", [2, 3])
def test_the_fine_phase_lies_between_coarse_and_exhaustive_and_its_paths_are_real(step):
    gains = []
    for seed in range(8):
        graph, table, lengths = case = problem(seed, 41)
        exhaustive = search(*case, 1, 0)
        fine = search(*case, step, 1)
        coarse = search(*case, step, 0)
        assert exhaustive.cost - 1e-6 <= fine.cost <= coarse.cost + 1e-6
        assert coarse.searched < fine.searched < exhaustive.searched
        path = unit_path(fine, graph)
        acoustic = sum(
            segment_cost(table, lengths, s // 8, a, n)
            for s, a, n in zip(path.symbols, path.starts, np.diff(path.starts), strict=False)
        )
        assert acoustic + fine.links["graph"][fine.best].sum() + WEIGHTS.word_penalty * len(
            path.words
        ) == pytest.approx(fine.cost, abs=1e-3)
        gains.append(coarse.cost - fine.cost)
    assert np.median(gains) > 1


@pytest.mark.parametrize("frames", [30, 31])
@pytest.mark.parametrize("step", [2, 3])
def test_coarse_scores_give_what_a_table_with_each_steps_mean_would(step, frames):
    graph, table, lengths = problem(0, frames)
    means = np.array([table[t - t % step :][:step].mean(axis=0) for t in range(frames)])
    scores = filled_scores(table)
    controls = SegmentControls(lengths, CoarseToFine(step, 1, max_length=LONGEST), pooled=pooled_scores(scores, step))
    coarse = extend_segments(SearchTask(graph, scores), WEIGHTS, ONE_TOKEN, controls)
    assert coarse.cost == pytest.approx(search(graph, means, lengths, step, fine_starts=1).cost, abs=1e-3)


def test_pooling_a_gaussians_frames_gives_the_mean_of_their_scores():
    random = np.random.default_rng(0)
    means, variances = floats(random.normal(size=(2, 3, 5)) ** 2 + 0.5)
    gaussians = Mixtures(np.arange(4), np.ones(3, np.float32), means, variances)
    frames = floats(random.normal(size=(20, 5)))
    table = gaussians.log_likelihoods(frames)
    expected = [table[first : first + 3].mean(axis=0) for first in range(0, 20, 3)]
    np.testing.assert_allclose(whole_table(pooled_scores(gaussians.scores(frames), 3)), expected, atol=1e-3)


def test_the_penalty_is_charged_for_each_segment():
    graph, table, lengths = problem(0, 30)
    plain, charged = (search(graph, table, lengths, step=1, fine_starts=0, penalty=penalty) for penalty in (-20.0, 0.0))
    many, few = (len(unit_path(lattice, graph).symbols) for lattice in (plain, charged))
    assert few < many
    assert 20 * few <= (charged.cost - plain.cost) / WEIGHTS.acoustic_scale <= 20 * many
