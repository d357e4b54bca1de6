import numpy as np
import pytest

from dwell.alignment.sequential import GUARDED_TRIES, decode_sequentially
from dwell.alignment.streaming import SequentialDecoder
from dwell.graph.state_graph import determinised, in_a_row, states_of
from dwell.graph.transcript import expand_transcript
from dwell.models.scores import filled_scores
from dwell.models.tree import Tree
from dwell.search.paths import unit_path
from support.brute_force import search_frames
from support.viterbi import decode_by_viterbi


def planted(random, truth, states, noise):
    table = random.normal(-20, noise, (len(truth), states))
    table[np.arange(len(truth)), truth] += 20
    return table.astype(np.float32)


def decode(chain, table, delay=2, guarded=False):
    return decode_sequentially(
        chain, filled_scores(table), np.zeros((table.shape[1], 2)), delay, GUARDED_TRIES if guarded else ()
    )


def by_the_equations(table, delay):
    """Eq. 7 to 9, recomputed from scratch at every frame. Returns each state's first frame."""
    starts = [0]
    while len(starts) < table.shape[1]:
        sums = np.cumsum(table[starts[-1] :, len(starts)] - table[starts[-1] :, len(starts) - 1], dtype=float)
        lowest = [int(sums[: n + 1].argmin()) for n in range(len(sums))]
        found = next((low for n, low in enumerate(lowest) if n - low >= delay and sums[n] > sums[low]), None)
        if found is None:
            return None
        starts.append(starts[-1] + found + 1)
    return starts


@pytest.mark.parametrize("delay", [1, 2, 4])
@pytest.mark.parametrize("seed", range(10))
def test_the_kernel_and_the_stream_follow_the_equations(seed, delay):
    random = np.random.default_rng(seed)
    table = planted(random, np.repeat(np.arange(8), random.integers(2, 9, 8)), 8, noise=10)
    chain = in_a_row(np.arange(8))
    expected = by_the_equations(table, delay)
    states = decode(chain, table, delay).states
    assert expected == (None if states is None else np.flatnonzero(np.diff(states, prepend=0)).tolist())
    stream = SequentialDecoder(chain, filled_scores, "abcdefghi", delay, width=8)
    ended = [boundary for frame in table for boundary in stream.push([frame])]
    assert expected == ([0, *(boundary.end for boundary in ended)] if stream.finished else None)


def test_boundaries_come_after_the_delay_with_their_scores_and_cost_equation_12():
    truth = np.repeat(np.arange(14), 7)
    table = planted(np.random.default_rng(0), truth, 14, noise=1)
    chain = in_a_row(np.arange(14))
    stream = SequentialDecoder(chain, filled_scores, "-" * 15, delay=3, width=14)
    for pushed, frame in enumerate(table, 1):
        for boundary in stream.push([frame]):
            assert pushed == boundary.end + 3 == 7 * boundary.state + 10
            assert boundary.score == pytest.approx(table[boundary.start : boundary.end, boundary.state].sum(), abs=1e-4)
    assert stream.finished
    assert stream.close().end == len(truth)
    assert decode(chain, table, 3).evaluated <= 2 * (len(truth) + 13 * 3)


def test_the_guard_follows_viterbi_through_short_states_and_branches():
    words = [{(17, 30): 1.0, (17, 38): 1.0}, {(39,): 1.0}, {(25, 22): 1.0}]
    graph = expand_transcript(words).tied(Tree.fixed(np.arange(15).reshape(5, 3)))
    chain = determinised(states_of(graph))
    lost = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        labels = [0, 2, 3 + seed % 2, *[0] * (seed % 3 == 0), 4, 3, 2]
        tied = (np.array(labels)[:, None] * 3 + np.arange(3)).ravel()
        table = planted(random, np.repeat(tied, random.integers(1, 5, len(tied))), 15, noise=3)
        lattice = search_frames(graph, table, traces_states=True)
        guarded = decode(chain, table, guarded=True)
        assert np.array_equal(chain.unit_path(guarded.states).codes(), unit_path(lattice, graph).codes())
        assert guarded.evaluated < guarded.viterbi_densities
        lost += decode(chain, table).states is None
    assert lost


def test_viterbi_needs_only_the_densities_on_a_whole_path():
    """Of 20 frames by 6 states, two corners of 15 lie on no path. With branches, the count is what Viterbi asks for."""
    table = np.random.default_rng(0).normal(size=(20, 15))
    assert decode(in_a_row(np.arange(6)), table).viterbi_densities == 20 * 6 - 2 * 15
    graph = expand_transcript([{(17, 30): 1.0, (39,): 1.0}, {(25, 22): 1.0}]).tied(
        Tree.fixed(np.arange(15).reshape(5, 3))
    )
    found = decode_by_viterbi(chain := determinised(states_of(graph)), filled_scores(table), np.zeros((15, 2)))
    lattice = search_frames(graph, table, traces_states=True)
    assert found.evaluated == found.viterbi_densities < 20 * 12
    assert np.array_equal(chain.unit_path(found.states).codes(), unit_path(lattice, graph).codes())
