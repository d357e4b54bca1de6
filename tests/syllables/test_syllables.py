import numpy as np
import pytest

from dwell.io.annotations.timed import Interval
from dwell.syllables.detection import DefiniteSegment, detect_segments
from dwell.syllables.files import read_segments, write_segments
from dwell.syllables.partition import linear_partition, nonlinear_partition, region_frames, variance_sums
from support.detection import score_detection
from support.files import RATE, voice


def test_a_hand_worked_nonlinear_partition():
    """Steps 1, 1, 7, 1, 2 sum to 12, so each of four states gets 3. The step of 7 skips two of them."""
    sums = np.array([0, 1, 2, 9, 10, 12.0])
    assert nonlinear_partition(sums, np.array([0, 6]), np.array([4])).tolist() == [0, 0, 0, 3, 3, 3]
    assert variance_sums(np.array([[0, 0], [3, 4], [3, 5.0]])) == pytest.approx([0, 5, 6], abs=0.01)


def test_constant_features_are_partitioned_evenly():
    states = nonlinear_partition(variance_sums(np.ones((12, 2))), np.array([0, 6, 12]), np.array([3, 2]))
    assert states.tolist() == [0, 0, 1, 1, 2, 2, 0, 0, 0, 1, 1, 1]


def test_linear_sampling():
    assert linear_partition(np.array([0, 6, 9]), np.array([3, 3])).tolist() == [0, 0, 1, 1, 2, 2, 0, 1, 2]
    assert region_frames(np.array([0, 2, 11]), 3).tolist() == [[0, 1, 1], [3, 6, 9]]


@pytest.mark.parametrize("gain", [0.03, 1])
def test_fricatives_and_pauses_separate_and_joined_vowels_only_widen_the_range(tmp_path, gain):
    random = np.random.default_rng(0)
    hiss = np.diff(random.normal(0, 0.03, 1601))
    pause = np.zeros(RATE * 3 // 10)
    parts = [pause, hiss, voice(0.2), hiss, voice(0.2), voice(0.2, 200), pause, voice(0.2), pause]
    samples = (np.concatenate(parts) + random.normal(0, 5e-4, sum(map(len, parts)))) * 32768 * gain
    found = detect_segments(samples.astype(np.float32), RATE)
    assert [segment.start for segment in found] == pytest.approx([0.3, 0.6, 1.4], abs=0.04)
    assert all(s.least <= count <= s.most for s, count in zip(found, [1, 2, 1], strict=True))
    write_segments(tmp_path, {"u": found})
    assert np.array(read_segments(tmp_path)["u"]) == pytest.approx(np.array(found), abs=1e-3)


def test_a_dip_in_the_voice_separates_only_with_noise_and_the_core_spans_all_vowels():
    hiss = np.diff(np.random.default_rng(0).normal(0, 0.03, 1601))
    quiet = np.zeros(RATE * 3 // 10)
    dipping = voice(0.5) * np.interp(np.arange(8000), [3000, 3800, 4200, 5000], [1, 0.1, 0.1, 1])
    samples = np.concatenate([quiet, dipping, hiss, voice(0.2), quiet]) + np.random.default_rng(1).normal(
        0, 5e-4, 22400
    )
    first, second = detect_segments((samples * 32768).astype(np.float32), RATE)
    assert (first.least, second.least) == (2, 1)
    assert second.start == pytest.approx(0.8, abs=0.03)
    assert (first.core_start, first.core_end) == pytest.approx((0.32, 0.78), abs=0.03)
    assert second.most <= 2


def test_a_syllable_that_starts_with_a_stop_starts_at_its_closure_and_not_at_its_burst():
    quiet = np.zeros(RATE * 3 // 10)
    closure = 0.1 * voice(0.06)
    burst = np.diff(np.random.default_rng(0).normal(0, 0.03, 321))
    samples = np.concatenate([quiet, voice(0.2), closure, burst, voice(0.2), quiet])
    samples += np.random.default_rng(1).normal(0, 5e-4, len(samples))
    _, second = detect_segments((samples * 32768).astype(np.float32), RATE)
    assert second.start == pytest.approx(0.5, abs=0.02)


def test_a_breath_before_a_syllable_is_not_part_of_it():
    random = np.random.default_rng(0)
    quiet = np.zeros(RATE * 3 // 10)
    breath = np.convolve(random.normal(0, 0.012, 1920), np.hanning(16) / 8, "same")
    hiss = np.diff(random.normal(0, 0.03, 1601))
    samples = np.concatenate([quiet, voice(0.2), quiet, breath, hiss, voice(0.2), quiet])
    samples += random.normal(0, 1e-4, len(samples))
    _, second = detect_segments((samples * 32768).astype(np.float32), RATE)
    assert second.start == pytest.approx(0.92, abs=0.05)


@pytest.mark.parametrize("length", [0, 10, 16000])
def test_silence_has_no_segments(length):
    assert detect_segments(np.zeros(length, np.float32), RATE) == []


def test_a_hand_worked_detection_score():
    spoken = [Interval("x", start, start + 0.2) for start in (0, 0.2, 0.4, 0.6)]
    found = [DefiniteSegment(start, 0, 1, 1, 0, 0) for start in (0, 0.23, 0.52)]
    assert score_detection({"u": found}, {"u": spoken}) == (2, 50.0, 33.3, 66.7, 0)
