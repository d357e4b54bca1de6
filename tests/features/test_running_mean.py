import itertools

import numpy as np
import pytest

from dwell.features.running_mean import LiveMean, RunningMean, _MeanSoFar, _subtract_mean, amplitudes
from dwell.features.speech_level import SpeechLevel
from dwell.store.migrations.amplitude_mean import AmplitudeMean
from dwell.syllables.pauses import outside_long_pauses

BANDS = 24
PRIOR = np.zeros(BANDS, np.float32)
THIRTY_DECIBELS = 6.9


def speech(frames, seed=0):
    """Syllables of 20 frames, 40 dB over the noise."""
    syllables = 9 * np.maximum(np.sin(np.arange(frames) * np.pi / 20), 0)
    return (10 + syllables[:, None] + np.random.default_rng(seed).normal(0, 0.5, (frames, BANDS))).astype(np.float32)


def level_error(pipeline, before, after, frames):
    """In dB: how much `before` changes the level that is taken off those frames of `after`."""
    alone = pipeline.apply(after)
    following = pipeline.apply(np.vstack([before, after]))[len(before) :]
    return abs((following - alone)[frames, :BANDS].mean()) * 3 * 4.34


def test_a_bang_does_not_hold_the_level():
    bang = np.full((20, BANDS), 19 + THIRTY_DECIBELS, np.float32)
    assert level_error(AmplitudeMean(PRIOR), bang, speech(400), slice(50, 400)) > 15
    assert level_error(RunningMean(PRIOR), bang, speech(400), slice(50, 400)) < 2


def test_the_level_follows_a_quiet_speaker_after_a_loud_one():
    loud = speech(500, seed=1) + np.float32(THIRTY_DECIBELS)
    assert level_error(AmplitudeMean(PRIOR), loud, speech(900), slice(600, 900)) > 15
    assert level_error(RunningMean(PRIOR), loud, speech(900), slice(600, 900)) < 5


def test_a_long_pause_leaves_the_level_alone():
    pause = np.random.default_rng(2).normal(10, 0.5, (1000, BANDS)).astype(np.float32)
    normalised = RunningMean(PRIOR).apply(np.vstack([speech(400), pause]))[:, :BANDS]
    assert normalised[-100:].mean() == pytest.approx(normalised[420:520].mean(), abs=0.25)


def test_noise_alone_stays_under_the_level_of_speech():
    noise = np.random.default_rng(2).normal(10, 0.5, (500, BANDS)).astype(np.float32)
    pipeline = RunningMean(PRIOR)
    assert pipeline.apply(noise)[:, :BANDS].mean() < pipeline.apply(speech(500))[10::40, :BANDS].mean() - 1


def test_the_gain_changes_nothing():
    pipeline = RunningMean(PRIOR)
    np.testing.assert_allclose(pipeline.apply(speech(300) + 5), pipeline.apply(speech(300)), atol=1e-3)


@pytest.mark.parametrize("kind", [AmplitudeMean, RunningMean])
@pytest.mark.parametrize("seed", range(5))
def test_frames_that_arrive_in_any_parts_give_what_a_file_does(kind, seed):
    bands = speech(200, seed)
    cuts = [0, *sorted(np.random.default_rng(seed).integers(200, size=25)), 200]
    live = LiveMean(kind(PRIOR))
    parts = [live.push(bands[first:last]) for first, last in itertools.pairwise(cuts)]
    parts.append(live.push(bands[:0], is_last=True))
    np.testing.assert_allclose(np.vstack(parts), kind(PRIOR).apply(bands), atol=1e-4)


def test_the_result_does_not_depend_on_where_the_arrays_lie():
    bands = np.random.default_rng(0).normal(10, 2, (100, 48)).astype(np.float32)
    prior = np.linspace(-1, 1, 48, dtype=np.float32)
    followed = SpeechLevel().follow(bands, amplitudes(bands))
    results = []
    for gap in (0, 100):
        given, shapes, out = np.zeros((3, 100 + gap, 48), np.float32)[:, :100]
        given[:] = bands
        so_far = _MeanSoFar(mean=np.zeros(48, np.float32), sums=np.zeros(2), speech_level=np.zeros(1, np.float32))
        _subtract_mean(given, followed, prior, so_far, 0, shapes, out)
        results.append(out)
    np.testing.assert_array_equal(*results)


def test_a_quiet_speaker_is_not_skipped_as_a_pause():
    levels = np.repeat([10.0, 90, 10, 40, 10], 100)
    assert outside_long_pauses(levels, 10).tolist() == [*range(90, 210), *range(290, 410)]
