"""Audio that arrives in pieces."""

import io
import struct

import numpy as np
import pytest
import soundfile
import soxr

from dwell.errors import DwellError
from dwell.io.audio.sample_stream import SampleStream
from dwell.io.audio.wav_stream import WavStream
from support.files import voice

STEREO = np.column_stack([voice(0.2) / 50, voice(0.2, 220)])


def wav(samples=STEREO, subtype="PCM_16", form="WAV", size=None, rate=16000):
    soundfile.write(file := io.BytesIO(), samples, rate, subtype, format=form)
    data = file.getvalue()
    at = file.getvalue().index(b"data") + 4
    return data if size is None else data[:at] + struct.pack("<I", size) + data[at + 4 :]


def read(data, size=7, bare_rate=None):
    stream = WavStream((data[at : at + size] for at in range(0, len(data), size)), "pipe", bare_rate)
    return stream.rate, np.vstack(list(stream))


@pytest.mark.parametrize("form", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"])
def test_a_stream_reads_as_its_file_does(subtype, form):
    data = wav(subtype=subtype, form=form)
    assert np.array_equal(read(data, 101)[1], soundfile.read(io.BytesIO(data), dtype="float32")[0])


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0x80000000, 0xFFFFFFFF, 1000, 1001])
def test_the_stated_length_does_not_end_the_audio(size):
    assert np.array_equal(read(wav(size=size))[1], read(wav())[1])


def test_tags_are_skipped_and_a_second_file_is_read():
    tagged = wav() + b"LIST" + struct.pack("<I", 5) + b"INFOx\0"
    assert np.array_equal(read(tagged + wav(), 333)[1], np.vstack([read(wav())[1]] * 2))


def test_bare_samples_need_a_rate_and_a_header_wins():
    samples = np.arange(-50, 50, dtype="<i2")
    rate, found = read(samples.tobytes() + b"\1", 3, 8000)
    assert rate == 8000
    assert np.array_equal(found[:, 0] * 32768, samples)
    assert read(wav(), 500, 8000)[0] == 16000


@pytest.mark.parametrize(
    ("data", "bare_rate", "message"),
    [
        (b"", None, "is empty"),
        (bytes(100), None, "--sample-rate"),
        (b"fLaC" + bytes(100), 16000, "is not WAV"),
        (wav()[:30], None, "header"),
        (wav(subtype="IMA_ADPCM"), None, "compressed"),
        (wav() + wav(rate=8000), None, "another format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_explained(data, bare_rate, message):
    with pytest.raises(DwellError, match=message):
        read(data, 999, bare_rate)


def converted(pieces, rate):
    stream = SampleStream(rate, 16000)
    return np.concatenate([*map(stream.push, pieces), stream.close()])


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_any_pieces_give_the_loudest_channel_resampled(rate):
    whole = converted([STEREO], rate)
    random = np.random.default_rng(rate)
    assert whole == pytest.approx(soxr.resample(STEREO[:, 1] * 32768, rate, 16000), abs=0.1)
    for _ in range(5):
        assert np.array_equal(converted(np.split(STEREO, np.sort(random.integers(len(STEREO), size=9))), rate), whole)


def test_every_kind_of_sample_is_on_one_scale():
    values = np.array([-32768, -256, 0, 512], np.int16)
    unsigned = (values // 256 + 128).astype(np.uint8)
    data = values.tobytes()
    for pieces in (
        [values / 32768],
        [values.tolist()],
        [values.astype(np.int32) << 16],
        [unsigned],
        [data[:3], data[3:]],
    ):
        assert np.array_equal(converted(pieces, 16000), values)


@pytest.mark.parametrize("pieces", [["text"], [[np.nan]], [[3e4]], [STEREO.T], [STEREO, STEREO[:, 0]], [None]])
def test_what_is_not_audio_is_refused(pieces):
    with pytest.raises(DwellError):
        converted(pieces, 16000)
