"""Which words are speech, which are listed phrases, and what was passed over."""

import itertools

import numpy as np
import pytest

from dwell.features.clock import FrameClock
from dwell.io.annotations.timed import Interval
from dwell.recognition.judging.passed_over import passed_over
from dwell.recognition.judging.phrases import Phrase, PhraseList
from dwell.recognition.judging.sound import CHANGE_COST, CHANGE_COST_AT_PAUSE, PAUSE, are_speech
from dwell.recognition.judging.spans import Spans

PHRASES = PhraseList([Phrase("stop", ("STOP",)), Phrase("go on", ("GO", "ON")), Phrase("go", ("GO",))])


@pytest.mark.parametrize("seed", range(20))
def test_words_get_the_best_of_all_labellings(seed):
    random = np.random.default_rng(seed)
    odds = random.normal(0, 3, 7)
    follows_a_pause = random.random(7) < 0.3
    firsts = np.cumsum(20 + PAUSE * follows_a_pause)
    costs = np.where([True, *follows_a_pause[1:], True], CHANGE_COST_AT_PAUSE, CHANGE_COST)

    def score(labels):
        return odds @ labels - costs @ np.abs(np.diff([1, *labels, 1]))

    best = max(itertools.product([0, 1], repeat=7), key=score)
    assert are_speech(odds, Spans(firsts, firsts + 20)).tolist() == list(map(bool, best))


@pytest.mark.parametrize(
    ("words", "heard"),
    [
        ([("STOP", 0)], ["stop"]),
        ([("GO", 0), ("ON", 0.4)], ["go on"]),
        ([("go on", 0), ("STOP", 0.4)], ["go on", "stop"]),
        ([("BUS", 0), ("STOP", 0.4)], []),
        ([("BUS", 0), ("STOP", 1)], ["stop"]),
        ([("GO", 0), ("ON", 3)], []),
    ],
)
def test_a_phrase_is_heard_only_apart_from_other_speech(words, heard):
    intervals = [Interval(label, start, start + 0.4, 0.9) for label, start in words]
    assert [phrase.label for phrase in PHRASES.heard(intervals, [0.0] * len(words))] == heard


@pytest.mark.parametrize(("confidence", "misfit"), [(0.1, 0.0), (0.9, 2.0)])
def test_an_unsure_phrase_is_not_heard(confidence, misfit):
    assert list(PHRASES.heard([Interval("STOP", 0, 0.4, confidence)], [misfit])) == []


def test_loud_sound_and_dropped_words_are_listed_and_a_quiet_room_is_not():
    decibels = np.full(1500, 30.0)
    decibels[:100] = decibels[400:500] = decibels[600:900] = decibels[1000:1100] = 70
    words = [Interval("a", 0, 1), Interval("b", 4, 5), Interval("c", 10, 11)]
    found = passed_over(words, [Interval("x", 13, 13.5)], decibels, FrameClock())
    assert np.array([(each.start, each.end) for each in found]) == pytest.approx(np.array([(6, 9), (13, 13.5)]))
