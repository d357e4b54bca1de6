"""Which words are speech, which are listed phrases, and what was passed over."""

import itertools

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.special import log_softmax

from dwell.features.running_mean import SHAPE_TERMS
from dwell.features.spectral import DECIBELS, Filterbank
from dwell.io.annotations.timed import Interval
from dwell.models.posteriors import Posteriors
from dwell.recognition.confidence.movement import movement_of
from dwell.recognition.confidence.passed_over import passed_over
from dwell.recognition.confidence.phrases import Phrase, PhraseList
from dwell.recognition.confidence.sound import CHANGE_COST, CHANGE_COST_AT_PAUSE, PAUSE, are_speech
from dwell.recognition.confidence.spans import Spans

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
        ([("GO", 0), ("ON", 0.4), ("STOP", 0.8)], ["go on", "stop"]),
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
    bands = np.float32(decibels[:, None] / DECIBELS)
    words = [Interval("a", 0, 1), Interval("b", 4, 5), Interval("c", 10, 11)]
    found = passed_over(words, [Interval("x", 13, 13.5)], bands, Filterbank(count=1))
    assert np.array([(each.start, each.end) for each in found]) == pytest.approx(np.array([(6, 9), (13, 13.5)]))


@pytest.mark.parametrize("length", [1, 4, 90])
def test_the_spectrums_movement_is_what_scipys_filters_give(length):
    frames = np.random.default_rng(length).normal(size=(length, 48 + SHAPE_TERMS)).cumsum(axis=0)
    bands = frames[:, :48]
    steady = uniform_filter1d(bands, 5, axis=0, mode="nearest")
    envelope = uniform_filter1d(steady, 7, axis=1, mode="nearest")
    syllabic = envelope - uniform_filter1d(envelope, 31, axis=0, mode="nearest")
    fine = (steady - envelope)[:, :28]

    def later(values, frames):
        return values[np.minimum(np.arange(length) + frames, length - 1)]

    expected = {
        "steady_level": steady.mean(axis=1),
        "shape_change": syllabic.var(axis=1),
        "tilt_change": (syllabic[:, 2:20].mean(axis=1) - syllabic[:, 32:].mean(axis=1)) ** 2,
        "level_jumps": (later(bands, 2) - bands).mean(axis=1) ** 2,
        "harmonics": (fine**2).mean(axis=1),
        "persistence": (fine * later(fine, 15)).mean(axis=1),
    }
    found = movement_of(frames)
    for name, values in expected.items():
        assert getattr(found, name) == pytest.approx(values, rel=1e-3, abs=1e-4), name


def test_uncertainty_is_minus_the_best_log_posterior():
    table = np.random.default_rng(0).normal(0, 4, (7, 21))
    priors = np.linspace(-5, -1, 21)
    expected = -log_softmax(table / 2 + priors, axis=1).max(axis=1)
    assert Posteriors.of(table, 0.5, priors).uncertainties(3) == pytest.approx(expected[::3].repeat(3)[:7], abs=1e-3)


def test_context_stops_a_little_way_into_a_pause():
    words = Spans(np.array([20, 60, 200]), np.array([50, 100, 230]))
    around = words.in_context(reach=50, pause=30, frames=240)
    assert around.firsts.tolist() == [5, 10, 185]
    assert around.lasts.tolist() == [100, 115, 240]
    assert around.means(np.arange(240)) == pytest.approx([52, 62, 212])
