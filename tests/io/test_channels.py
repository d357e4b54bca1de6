"""Channels with one voice or with two, and bare samples that are not what they were taken for."""

import array
import ctypes
import io

import numpy as np
import pytest
import soundfile

from dwell.errors import DwellError
from dwell.io.audio.bare_samples import SAMPLE_FORMATS, FormatCheck
from dwell.io.audio.channels import compare_channels
from dwell.io.audio.sample_stream import SampleStream
from dwell.io.audio.wav_stream import WavStream
from support.files import RATE
from support.released import samples

SPEECH = samples()
OTHER = SPEECH[::-1]
QUIET = np.zeros(len(SPEECH))
RANDOM = np.random.default_rng(0)
ECHO = np.convolve(SPEECH, np.append(1, 0.03 * RANDOM.normal(size=4000) * np.exp(-np.arange(4000) / 600)))


@pytest.mark.parametrize(
    ("channels", "voices"),
    [
        ([SPEECH, -0.5 * SPEECH], 1),
        ([SPEECH, np.roll(SPEECH, 300)], 1),
        ([SPEECH, ECHO[: len(SPEECH)]], 1),
        ([SPEECH, RANDOM.normal(0, 0.02, len(SPEECH))], 1),
        ([QUIET, SPEECH], 1),
        ([SPEECH, OTHER], 2),
        ([SPEECH, 0.05 * OTHER], 2),
        ([np.append(SPEECH, 0.1 * OTHER), np.append(0.1 * SPEECH, OTHER)], 2),
        ([SPEECH, SPEECH, QUIET, OTHER], 2),
    ],
    ids=["inverted", "late", "echo", "hiss", "silent", "at once", "quiet", "in turns, leaking", "four"],
)
def test_channels_with_speech_of_their_own_are_found(channels, voices):
    rows = np.column_stack(channels).astype(np.float32)
    assert len(compare_channels(np.array_split(rows, 7), RATE).distinct) == voices


def test_a_live_stream_keeps_a_second_voice():
    stream = SampleStream(RATE, RATE)
    samples = stream.push(np.column_stack([np.append(SPEECH, QUIET), np.append(QUIET, 0.5 * OTHER)]))
    assert samples[len(SPEECH) :].std() == pytest.approx(0.5 * 32768 * OTHER.std(), rel=0.1)


def bare(name, sound=SPEECH):
    form = SAMPLE_FORMATS[name]
    soundfile.write(file := io.BytesIO(), 0.77 * sound, RATE, form.subtype, form.endian, "RAW")
    return file.getvalue()


@pytest.mark.parametrize("name", sorted(SAMPLE_FORMATS.keys() - {"s16le"}))
def test_another_sample_format_is_named_and_can_be_given(name):
    with pytest.raises(DwellError, match=f"cannot be 16-bit samples.*--sample-format {name}"):
        list(WavStream(iter([bare(name)]), "pipe", RATE))
    samples = np.vstack(list(WavStream(iter([bare(name)]), "pipe", RATE, name)))
    assert samples[:, 0] == pytest.approx(0.77 * SPEECH, abs=0.02)


@pytest.mark.parametrize("sound", [SPEECH, np.clip(30 * SPEECH, -1, 1), RANDOM.uniform(-1, 1, RATE), QUIET])
def test_16_bit_samples_pass_however_rough(sound):
    assert FormatCheck().push(bare("s16le", sound), is_last=True) is None


@pytest.mark.parametrize(
    "wrap",
    [
        lambda data: (ctypes.c_char * len(data)).from_buffer_copy(data),
        lambda data: (ctypes.c_ubyte * len(data)).from_buffer_copy(data),
        lambda data: array.array("B", data),
        lambda data: array.array("h", data),
        lambda data: memoryview(np.frombuffer(data, "<i2") / np.float32(32768)),
        lambda data: pytest.importorskip("cffi").FFI().buffer(pytest.importorskip("cffi").FFI().from_buffer(data)),
    ],
)
def test_any_buffer_is_read_as_what_it_holds(wrap):
    data = bare("s16le")
    assert np.array_equal(SampleStream(RATE, RATE).push(wrap(data)), SampleStream(RATE, RATE).push(data))


def test_floats_that_are_pushed_as_bytes_are_refused():
    with pytest.raises(DwellError, match="look like f32le"):
        SampleStream(RATE, RATE).push(bare("f32le"))
