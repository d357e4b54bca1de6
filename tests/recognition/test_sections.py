import numpy as np
import pytest

from dwell.features.time_map import TimeMap
from dwell.io.annotations.timed import Alternative, Interval, Result
from dwell.recognition.sections import joined, section_count, sections

RATE = 200


def test_sections_lose_no_sample_and_end_in_pauses():
    samples = np.float32(np.random.default_rng(0).normal(0, 1000, 700 * RATE))
    for second in (100, 168, 357, 525):
        samples[second * RATE : (second + 1) * RATE] = 0
    found = list(sections(np.array_split(samples, 37), RATE, seconds=700))
    assert np.array_equal(np.concatenate([section.samples for section in found]), samples)
    assert [int(section.start) for section in found] == [0, 168, 357, 525]


@pytest.mark.parametrize("seconds", [320, 321, 599, 601, 1800, 4000])
@pytest.mark.parametrize("blocks", [1, 500])
def test_two_threads_get_equal_shares_of_short_sections(seconds, blocks):
    samples = np.float32(np.random.default_rng(0).normal(0, 1000, seconds * RATE))
    lengths = [len(each.samples) / RATE for each in sections(np.array_split(samples, blocks), RATE, seconds)]
    assert len(lengths) == section_count(seconds)
    assert len(lengths) == 1 or len(lengths) % 2 == 0
    assert max(lengths) <= 320
    assert np.ptp(lengths) <= 40


def test_joined_sections_keep_the_recordings_clock_and_the_best_strings():
    def result(word, rival, extra_cost):
        nbest = [Alternative([word], [], 1.0), Alternative([rival], [], 1.0 + extra_cost)]
        return Result(duration=10.0, words=[Interval(word, 1.0, 2.0)], nbest=nbest)

    whole = joined(iter([(0.0, result("a", "x", 5)), (10.0, TimeMap(start=10).placed(result("b", "y", 1)))]), nbest=2)
    assert whole.words == [Interval("a", 1.0, 2.0), Interval("b", 11.0, 12.0)]
    assert whole.duration == 20
    assert [entry.words for entry in whole.nbest] == [["a", "b"], ["a", "y"]]
