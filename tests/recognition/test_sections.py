import numpy as np

from dwell.features.time_map import TimeMap
from dwell.io.annotations.timed import Alternative, Interval, Result
from dwell.recognition.sections import SECTIONS, joined, sections

RATE = 200


def test_sections_lose_no_sample_and_end_in_pauses():
    samples = np.random.default_rng(0).normal(0, 1000, 700 * RATE)
    for second in (291, 575):
        samples[second * RATE : (second + 1) * RATE] = 0
    found = list(sections(np.array_split(samples, 37), RATE))
    assert np.array_equal(np.concatenate([section.samples for section in found]), samples)
    assert [int(section.start) for section in found] == [0, 291, 575]
    assert max(len(section.samples) for section in found) <= SECTIONS.longest * RATE


def test_joined_sections_keep_the_recordings_clock_and_the_best_strings():
    def result(word, rival, extra_cost):
        nbest = [Alternative([word], [], 1.0), Alternative([rival], [], 1.0 + extra_cost)]
        return Result(duration=10.0, words=[Interval(word, 1.0, 2.0)], nbest=nbest)

    whole = joined(iter([(0.0, result("a", "x", 5)), (10.0, TimeMap(start=10).placed(result("b", "y", 1)))]), nbest=2)
    assert whole.words == [Interval("a", 1.0, 2.0), Interval("b", 11.0, 12.0)]
    assert whole.duration == 20
    assert [entry.words for entry in whole.nbest] == [["a", "b"], ["a", "y"]]
