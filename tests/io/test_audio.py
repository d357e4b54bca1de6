import struct

import numpy as np
import pytest
import soundfile

from dwell.errors import UtteranceError
from dwell.io.audio.reading import AudioSource, probe_audio, read_audio
from support.files import RATE, voice
from support.media import samples_from_array

CLEAN = voice() * 32768


def read(path, *segment):
    return read_audio(AudioSource(str(path), *segment), RATE)


def distortion(samples):
    return np.sqrt(np.mean((samples[: len(CLEAN)] - CLEAN) ** 2)) / CLEAN.std()


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "a b 你.wav", voice(), RATE)
    return tmp_path / "a b 你.wav"


@pytest.mark.parametrize(
    ("kind", "subtype", "loss"),
    [
        *(("WAV", subtype, 1e-3) for subtype in ("PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *(("WAV", subtype, 0.05) for subtype in ("PCM_U8", "ULAW", "ALAW")),
        *((kind, "PCM_16", 1e-3) for kind in ("WAVEX", "RF64", "FLAC", "NIST", "AIFF")),
        ("OGG", "VORBIS", 0.1),
        ("MP3", "MPEG_LAYER_III", 0.1),
    ],
)
def test_formats_share_one_scale_and_are_noticed_when_truncated(tmp_path, kind, subtype, loss):
    soundfile.write(path := tmp_path / "a", voice(), RATE, subtype, format=kind)
    assert distortion(read(path)) < loss
    soundfile.write(path, voice(20) + np.random.default_rng(0).normal(0, 0.01, 20 * RATE), RATE, subtype, format=kind)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(UtteranceError, match="truncated"):
        read(path)


def test_extra_chunks_are_skipped(wav):
    data = wav.read_bytes()
    body = data[8:36] + b"LIST" + struct.pack("<I", 5) + b"INFOx\0" + data[36:] + b"id3 " + struct.pack("<I", 2) + b"ab"
    wav.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    assert len(read(wav)) == len(CLEAN)
    assert distortion(read(wav)) < 1e-3


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
def test_other_rates_are_resampled(tmp_path, rate):
    soundfile.write(tmp_path / "a.wav", voice(rate=rate), rate)
    assert distortion(read(tmp_path / "a.wav")) < 0.02


@pytest.mark.parametrize("other", [0, -1])
def test_a_silent_or_inverted_channel_does_not_lose_the_speech(tmp_path, other):
    soundfile.write(tmp_path / "a.wav", np.column_stack([other * voice(), voice()]), RATE)
    assert read(tmp_path / "a.wav").std() == pytest.approx(CLEAN.std(), rel=0.01)
    assert read(tmp_path / "a.wav", 0, -1, 0) == pytest.approx(other * CLEAN, abs=1.1)


@pytest.mark.parametrize("length", [0, 0x7FFFFFFF, 0xFFFFFFFF, 0x7FFFF000])
def test_a_placeholder_length_is_read_to_the_end(wav, length, pipes_allowed):
    data = wav.read_bytes()
    wav.write_bytes(data[:4] + struct.pack("<I", length) + data[8:40] + struct.pack("<I", length) + data[44:])
    assert distortion(read(f"cat '{wav}' |")) < 1e-3
    assert distortion(read(wav)) < 1e-3


def test_a_failing_pipe_is_quoted_even_after_output(wav, pipes_allowed):
    with pytest.raises(UtteranceError, match="status 3: out of tape"):
        read(f"(cat '{wav}'; echo out of tape >&2; exit 3) | cat |")
    with pytest.raises(UtteranceError, match="remove the `|`"):
        read(f"'{wav}' |")


@pytest.mark.parametrize(("content", "cause"), [(None, "cannot be read"), (b"", "empty"), (b"words" * 20, "not audio")])
def test_unusable_files(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.wav").write_bytes(content)
    with pytest.raises(UtteranceError, match=cause):
        probe_audio(AudioSource(str(tmp_path / "a.wav")))


def test_segments(wav):
    assert len(read(wav, 0.1, -1)) == len(read(wav, 0.1, 0.95)) == 0.4 * RATE
    assert read(wav, 0.1, 0.2) == pytest.approx(CLEAN[1600:3200], abs=1.1)
    for start, end in [(0.3, 0.2), (0.1, 1.2), (0.7, 0.9), (-0.2, 0.3)]:
        with pytest.raises(UtteranceError, match="reversed or outside"):
            read(wav, start, end)


def test_arrays_share_the_scale_of_files():
    for array in (
        voice(),
        CLEAN.astype(np.int16),
        (CLEAN * 65536).astype(np.int32),
        np.column_stack([0 * CLEAN, voice()]),
    ):
        assert distortion(samples_from_array(array, RATE, RATE)) < 1e-3
    with pytest.raises(UtteranceError, match="NaN"):
        samples_from_array(np.full(9, np.nan), RATE, RATE)
