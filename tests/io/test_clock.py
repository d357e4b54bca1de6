"""A film's sound lies where a player has it, and comes from the track that a player takes."""

import numpy as np
import pytest

from dwell.errors import UtteranceError
from dwell.io.audio.media_clock import follow_stamps
from dwell.io.audio.reading import AudioSource, read_audio
from support.files import RATE, voice
from support.media import film


def sounding(path):
    """When each stretch of sound starts."""
    samples = read_audio(AudioSource(str(path)), RATE)
    loud = np.abs(samples[: len(samples) // 160 * 160]).reshape(-1, 160).max(axis=1) > 2000
    return (np.flatnonzero(np.diff(loud.astype(int), prepend=0) == 1) / 100).tolist()


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mkv", "pcm_s16le"), ("a.mp4", "aac"), ("a.mov", "alac"), ("a.ts", "aac")]
)
def test_sound_that_starts_late(tmp_path, name, codec):
    assert sounding(film(tmp_path / name, [[(2, voice(1))]], codec=codec)) == pytest.approx([2], abs=0.03)


def test_a_gap_in_the_stamps_and_a_film_that_starts_at_another_time_than_0(tmp_path):
    path = film(tmp_path / "a.mkv", [[(10.5, voice(1)), (14, voice(1))]], video_start=10)
    assert sounding(path) == pytest.approx([0.5, 4], abs=0.015)


@pytest.mark.parametrize(("default", "start"), [(0, 0.5), (1, 1.5), (None, 0.5)])
def test_the_default_track_is_taken_or_else_the_first(tmp_path, default, start, caplog):
    path = film(tmp_path / "a.mkv", [[(0.5, voice())], [(1.5, voice())]], default)
    assert sounding(path) == pytest.approx([start], abs=0.015)
    assert "has 2 sound tracks" in caplog.text


def laid_out(stamps, may_jump=False):
    blocks = ((stamp, np.ones((1000, 1), np.float32), 1000) for stamp in stamps)
    samples = np.vstack([block for block, _ in follow_stamps(blocks, 0.0, may_jump, "a")])
    return len(samples), int(samples.sum())


def test_jitter_is_ignored_an_overlap_is_trimmed_and_a_new_part_loses_nothing():
    assert laid_out([0, 1.02, 1.98, None]) == (4000, 4000)
    assert laid_out([0, 0.9]) == (1900, 1900)
    assert laid_out([0, 1, 0, 1]) == (4000, 4000)
    assert laid_out([0, 500]) == (501_000, 2000)
    assert laid_out([0, 500], may_jump=True) == (2000, 2000)


def test_a_wild_stamp_is_refused_before_any_silence_is_made():
    with pytest.raises(UtteranceError, match="time stamp"):
        laid_out([0, 1e9])


@pytest.mark.parametrize("empty", [np.zeros(RATE), np.random.default_rng(0).normal(0, 0.003, RATE)], ids=["0", "hiss"])
def test_an_empty_default_track_gives_way_to_one_with_speech(tmp_path, empty, caplog):
    speech = np.concatenate([np.zeros(RATE // 2), voice()])
    assert sounding(film(tmp_path / "a.mkv", [[(0, empty)], [(0, speech)]])) == pytest.approx([0.5], abs=0.015)
    assert "track 2 is read" in caplog.text
