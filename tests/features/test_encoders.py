import json
import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dwell.errors import DwellError
from dwell.features.clock import FrameClock
from dwell.features.encoders.fetching import find_model
from dwell.features.encoders.front_end import Encoded
from dwell.features.encoders.network import EncoderNetwork
from dwell.features.encoders.preparing import write_encoder
from dwell.features.encoders.windows import LONG_WINDOWS, SHORT_WINDOWS, at_standard_level, windows_of
from dwell.features.spectral import Filterbank
from support.encoders import SMALL_ENCODERS, chirps
from support.files import environment, stage, write

REFERENCES = json.loads((SMALL_ENCODERS / "references.json").read_bytes())


def last_hidden_frames(folder, name, in_integers):
    source = name if "/" in name else str(SMALL_ENCODERS / name)
    write_encoder(folder, find_model(source), in_integers=in_integers)
    return EncoderNetwork(folder).hidden_frames(chirps())[-1]


@pytest.mark.parametrize("name", REFERENCES)
def test_hidden_frames_are_those_of_the_transformers_library(tmp_path, name):
    if "/" in name and not os.environ.get("DWELL_TEST_CI"):
        pytest.skip("downloads a model; DWELL_TEST_CI=1 turns it on")
    frames = last_hidden_frames(tmp_path, name, in_integers=False)
    assert len(frames) == REFERENCES[name]["frames"]
    np.testing.assert_allclose(frames[::299, :8], REFERENCES[name]["values"], atol=5e-3)


def test_products_in_integers_are_near_those_in_floats(tmp_path):
    exact = last_hidden_frames(tmp_path / "floats", "whisper", in_integers=False)
    rounded = last_hidden_frames(tmp_path / "integers", "whisper", in_integers=True)
    assert 0 < (rounded - exact).std() < 0.03 * exact.std()


@given(st.integers(1, 200 * LONG_WINDOWS.longest), st.sampled_from([LONG_WINDOWS, SHORT_WINDOWS]))
def test_windows_give_every_sample_once_and_keep_their_margins(samples, size):
    windows = list(windows_of(samples, size))
    assert [window.used_from for window in windows] == [0, *(window.used_to for window in windows[:-1])]
    assert windows[-1].used_to == samples
    for window in windows:
        assert window.used_from < window.used_to
        assert window.last - window.first <= size.longest
        assert window.first == max(window.used_from - size.margin, 0)
        assert window.last == min(window.used_to + size.margin, samples)


def test_neither_the_gain_nor_a_bang_changes_the_level_at_which_speech_is_heard():
    speech = chirps()[:80000] * 5000
    with_bang = speech.copy()
    with_bang[:3200] = np.random.default_rng(0).normal(0, 5000, 3200)
    heard = at_standard_level(speech)
    np.testing.assert_allclose(at_standard_level(speech / 30), heard, atol=1e-5)
    assert at_standard_level(with_bang)[3200:].std() == pytest.approx(heard[3200:].std(), rel=0.1)


@pytest.fixture(scope="module", params=["whisper", "hubert"])
def encoder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("encoder")
    write_encoder(folder, find_model(str(SMALL_ENCODERS / request.param)))
    return folder


@pytest.mark.parametrize("thinned", [False, True])
@pytest.mark.parametrize("samples", [400, 1600, 16001, 45 * 16000])
@pytest.mark.parametrize("clock", [FrameClock(), FrameClock(8000, 32.0, 16.0)])
def test_there_is_a_frame_for_each_tick_of_any_clock(encoder, clock, samples, thinned):
    front_end = Encoded.of(encoder, clock, thinned)
    frames = front_end.compute(np.resize(chirps(), samples) * 32768)
    assert frames.shape == (len(clock.frame_starts(samples)), front_end.width)
    assert np.abs(frames[:, 1:]).max(axis=1).min() > 0


class Loudness:
    """In place of a network: each hidden frame is the mean magnitude of the 20 ms around its centre, and a constant."""

    def __init__(self, first_centre):
        self.design = SimpleNamespace(first_centre=first_centre)
        self.samples_heard = 0

    def hidden_frames(self, samples, merged):
        self.samples_heard += len(samples)
        magnitudes = np.convolve(np.abs(samples), np.ones(320) / 320, "same")[self.design.first_centre :: 320]
        return [np.stack([magnitudes, np.ones_like(magnitudes)], axis=1).astype(np.float32)]


@pytest.mark.parametrize("thinned", [False, True])
@pytest.mark.parametrize("first_centre", [0, 200])
@pytest.mark.parametrize("second", [3.0, 15.3, 29.7, 44.0])
def test_a_sound_shows_in_the_frames_of_its_own_time_in_any_window(second, first_centre, thinned):
    front_end = Encoded(hidden_width=2, thinned=thinned, network=Loudness(first_centre))
    samples = np.zeros(45 * 16000, np.float32)
    samples[round(second * 16000) - 800 :][:1600] = np.resize([1000, -1000], 1600)
    heard = front_end.compute(samples)[:, 1].astype(float)
    middle = np.average(np.arange(len(heard)), weights=heard)
    assert front_end.clock.boundary_seconds(middle + 0.5) == pytest.approx(second, abs=0.003)


def test_bands_that_are_at_hand_are_not_computed_again(monkeypatch):
    samples = np.random.default_rng(0).normal(0, 1000, 16000).astype(np.float32)
    front_end = Encoded(hidden_width=2, network=Loudness(0))
    alone = front_end.compute(samples)
    assert np.array_equal(front_end.compute_beside(samples, {"bands": Filterbank(count=20).compute(samples)}), alone)
    bands = Filterbank().compute(samples)
    monkeypatch.setattr(Filterbank, "compute", None)
    assert np.array_equal(front_end.compute_beside(samples, {"bands": bands}), alone)


def test_hidden_frames_of_another_width_than_the_manifests_are_refused():
    with pytest.raises(DwellError, match="does not fit its manifest"):
        Encoded(hidden_width=1, network=Loudness(0)).compute(np.ones(16000, np.float32))


def test_the_encoder_is_spared_a_long_pause_and_what_follows_it_keeps_its_time():
    samples = np.random.default_rng(0).normal(0, 3, 10 * 16000).astype(np.float32)
    for second in (1, 8):
        samples[second * 16000 :][:8000] = np.resize([1000, 1000, -1000, -1000], 8000)
    whole, thinned = (Encoded(hidden_width=2, thinned=thinned, network=Loudness(0)) for thinned in (False, True))
    is_loud = [front_end.compute(samples)[:, 1] > 3 for front_end in (whole, thinned)]
    assert 90 < is_loud[0].sum() < 110
    np.testing.assert_array_equal(*is_loud)
    assert 2 * 16000 < thinned.network.samples_heard < 2.5 * 16000


@pytest.mark.parametrize("samples", [16000, 16320])
@pytest.mark.parametrize("name", ["whisper", "hubert"])
def test_two_frames_that_are_merged_get_the_same_from_a_later_layer(tmp_path, name, samples):
    write_encoder(tmp_path, find_model(str(SMALL_ENCODERS / name)), in_integers=False)
    network = EncoderNetwork(tmp_path)
    for merged in (1, 2):
        *_, before, after = network.hidden_frames(chirps()[:samples], merged)
        assert len(after) == network.design.hidden_count(samples)
        added = after - before
        assert np.allclose(added[:-1:2], added[1::2], atol=1e-4) == (merged == 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda folder: (folder / "config.json").unlink(), "has no config.json"),
        (lambda folder: (folder / "model.safetensors").rename(folder / "pytorch_model.bin"), "can run code"),
        (lambda folder: write(folder / "model.safetensors", "version https://git-lfs"), "git lfs pull"),
        (lambda folder: write(folder / "config.json", '{"model_type": "bert"}'), "its type is 'bert'"),
        (lambda folder: write(folder / "config.json", '{"model_type": "whisper"}'), "'d_model' is missing"),
        (lambda folder: write(folder / "config.json", "[]"), "no encoder that Dwell can run"),
        (
            lambda folder: shutil.copy(SMALL_ENCODERS / "hubert/model.safetensors", folder),
            "has no tensor encoder.conv1",
        ),
    ],
)
def test_a_faulty_folder_is_refused_with_the_cause(tmp_path, change, message):
    folder = shutil.copytree(SMALL_ENCODERS / "whisper", tmp_path / "given")
    change(folder)
    with pytest.raises(DwellError, match=message):
        write_encoder(tmp_path / "out", find_model(str(folder)))


def test_with_no_network_one_message_says_what_to_fetch(tmp_path):
    offline = environment(HF_HUB_OFFLINE="1", HF_HOME=str(tmp_path), HF_HUB_CACHE=str(tmp_path))
    done = stage("prepare_encoder", tmp_path / "out", env=offline, check=False)
    (message,) = done.stderr.splitlines()
    assert "model.safetensors from https://huggingface.co/openai/whisper-base/tree/e37978b" in message
    assert "--encoder FOLDER" in message
    assert not (tmp_path / "out").exists()
