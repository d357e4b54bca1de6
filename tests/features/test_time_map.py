import numpy as np

from dwell.features.digital_silence import Gap
from dwell.features.time_map import TimeMap
from dwell.io.annotations.timed import Interval, Result


def test_a_boundary_lies_between_two_frames_centres_and_a_lag_leaves_the_ends_alone():
    edges = np.array([0, 1, 50, 100])
    assert TimeMap(frames=100).seconds(edges).tolist() == [0, 0.0175, 0.5075, 1.015]
    assert TimeMap(frames=100, lag=2).seconds(edges).tolist() == [0, 0.0125, 0.4875, 1.015]


def test_gaps_and_a_segments_start_and_end_compose():
    result = Result(3.0, [Interval("a", 0.0, 1.0), Interval("b", 1.0, 3.0)])
    placed = TimeMap(gaps=[Gap(at=1.0, seconds=5.0)], start=100.0, end=107.99).placed(result)
    assert placed.words == [Interval("a", 100.0, 101.0), Interval("b", 106.0, 107.99)]
    assert placed.duration == 8.0
