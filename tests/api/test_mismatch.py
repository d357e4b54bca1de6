import logging

import pytest
import soundfile

import dwell
from support.files import table

TOO_FAST = 20000  # As a sample rate.


@pytest.fixture(scope="module")
def speech(demo):
    paths = list(table(demo / "data/demo/test/wav.scp").values())[:12]
    return [soundfile.read(demo / path, dtype="float32")[0] for path in paths]


def warnings_in(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno == logging.WARNING]


@pytest.mark.parametrize("system", ["tri", "fast", "best"])
def test_speech_like_the_training_speech_gets_no_warning(demo, speech, caplog, system):
    model = dwell.load_model(demo / "exp" / system / "model")
    for samples in speech:
        model.transcribe(samples, 16000)
    assert warnings_in(caplog) == []


@pytest.mark.parametrize("system", ["fast", "best"])
def test_speech_played_backwards_and_too_fast_gets_one_warning_with_the_remedy(demo, speech, caplog, system):
    model = dwell.load_model(demo / "exp" / system / "model")
    for samples in speech:
        model.transcribe(samples[::-1], TOO_FAST)
    (warning,) = warnings_in(caplog)
    assert "far from what the model was trained on" in warning
    assert "--system pretrained" in warning


def test_a_live_stream_gets_it_too(demo, speech, caplog):
    stream = dwell.load_model(demo / "exp/fast/model").listen(TOO_FAST)
    for samples in speech:
        stream.push(samples[::-1])
    stream.close()
    assert len(warnings_in(caplog)) == 1
