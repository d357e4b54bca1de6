import numpy as np
import pytest

from dwell.training.neural.averaging import Impetus, boost, weighted_mean, with_block_momentum


def test_block_momentum_by_hand():
    start, mean, velocity = ({"w": np.float32([value])} for value in (1, 3, 4))
    weights, velocity = with_block_momentum(start, mean, velocity, jobs=4)
    assert (weights["w"].tolist(), velocity["w"].tolist()) == ([5], [4])
    assert weights["w"].dtype == np.float32


@pytest.mark.parametrize("jobs", [1, 2, 4, 200])
def test_a_steady_movement_is_lengthened_by_the_boost(jobs):
    weights, velocity = {"w": np.zeros(1)}, {}
    for _ in range(40):
        start = weights
        weights, velocity = with_block_momentum(start, {"w": start["w"] + 1}, velocity, jobs)
    assert weights["w"] - start["w"] == pytest.approx([boost(jobs)])


def test_an_empty_shard_adds_nothing_to_a_mean():
    parts = [{"count": np.int32([8])}, {}, {"count": np.int32([4])}]
    assert weighted_mean(parts, [0.75, 0, 0.25])["count"].tolist() == [7]


def test_an_impetus_is_read_as_it_was_written(tmp_path):
    assert Impetus.read(tmp_path) == ({}, {})
    Impetus({"0": np.float32([1])}, {"up.0": np.float32([2])}).write(tmp_path)
    assert Impetus.read(tmp_path) == ({"0": [1]}, {"up.0": [2]})
