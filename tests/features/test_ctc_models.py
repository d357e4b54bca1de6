import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from dwell.errors import DwellError
from dwell.features.encoders.alphabet import read_alphabet
from dwell.features.encoders.fetching import find_model
from dwell.features.encoders.letter_scores import LetterScores, log_posteriors_in
from dwell.features.encoders.windows import windows_of
from dwell.models.ctc import CtcOutputs
from dwell.store.acoustic import read_acoustic
from dwell.store.converting import write_model_folder
from dwell.store.hub_models import is_pretrained, model_folder_for
from support.encoders import HUB_MODEL, SMALL_CTC_MODELS, SMALL_ENCODERS, chirps
from support.files import dwell, environment, write
from support.marks import slow

REFERENCES = json.loads((SMALL_CTC_MODELS / "references.json").read_bytes())
SOUND = chirps()[:48000] * 32768


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("dwell.store.hub_models.cache_home", lambda: tmp_path / "cache")


def files_of(name):
    return find_model(name if "/" in name else str(SMALL_CTC_MODELS / name))


def front_end_of(folder, name, in_integers=False):
    files = files_of(name)
    write_model_folder(folder, files, read_alphabet(files, "fr"), in_integers)
    return read_acoustic(folder / "acoustic").with_files(folder).streams[0].front_end


@pytest.mark.parametrize("name", ["hubert", "xls-r", "mms", pytest.param(HUB_MODEL, marks=slow)])
def test_log_posteriors_are_those_of_the_transformers_library(tmp_path, name):
    table = front_end_of(tmp_path, name).network.log_posteriors(SOUND)
    assert len(table) == REFERENCES[name]["steps"]
    np.testing.assert_allclose(table[::37], REFERENCES[name]["values"], atol=0.02)


def test_in_8_bits_they_are_near(tmp_path):
    table = front_end_of(tmp_path, "mms", in_integers=True).network.log_posteriors(SOUND)
    assert 0 < np.abs(table[::37] - REFERENCES["mms"]["values"]).max() < 0.1


def test_the_blank_the_delimiter_and_the_letter_case_come_from_the_models_files():
    assert read_alphabet(files_of("hubert")) == ({letter: letter for letter in "abc'"}, [0, 2, 2, 2, 1, 4, 5, 6, 3], "")
    chinese = read_alphabet(files_of("xls-r"))
    assert set(chinese.letters) == set("你好a")
    assert chinese.columns[2] == chinese.columns[3]  # A and a.
    assert chinese.columns[4:] == [0, 2, 0]  # A comma, [UNK] and [PAD].


def test_frames_have_each_step_twice_and_with_no_delimiter_the_blank_serves(tmp_path):
    front_end = front_end_of(tmp_path, "xls-r")
    table = log_posteriors_in(front_end.compute(SOUND))
    np.testing.assert_array_equal(table[:-1:2], table[1::2])
    np.testing.assert_array_equal(table[:, 0], table[:, 1])
    np.testing.assert_allclose(np.exp(np.delete(table, 1, axis=1)).sum(axis=1), 1, atol=0.07)
    wanted = np.array(REFERENCES["xls-r"]["values"])
    np.testing.assert_allclose(table[::74, 0], np.logaddexp(wanted[:, 4], wanted[:, 6]), atol=0.08)


@pytest.mark.parametrize("samples", [400, 719, 720, 50 * 16000 + 77])
def test_a_step_keeps_its_time_in_any_window(samples):
    starts = iter(window.first // 320 for window in windows_of(samples))

    def counting(heard):
        steps = next(starts) + np.arange((len(heard) - 400) // 320 + 1)
        return np.column_stack([-(steps % 200) / 8] * 2)

    network = SimpleNamespace(log_posteriors=counting, threads=1)
    frames = LetterScores(columns=[0, 1], network=network).compute(np.resize(SOUND, samples))
    np.testing.assert_array_equal(-8 * log_posteriors_in(frames)[:, 0], np.arange(len(frames)) // 2 % 200)


def test_a_piece_that_starts_inside_a_step_has_each_step_once():
    frames = np.random.default_rng(0).integers(-127, 127, (10, 6)).astype(np.int8).repeat(2, axis=0)
    scorer = CtcOutputs(np.zeros(5, np.float32))
    np.testing.assert_array_equal(scorer.log_likelihoods(frames[1:])[:10], scorer.log_likelihoods(frames)[:10])


@pytest.mark.parametrize(("language", "adapter"), [("fr-be", "fra"), ("en-us", "eng"), ("mdw", "mdw")])
def test_the_language_chooses_the_adapter(language, adapter):
    folder = model_folder_for(SMALL_CTC_MODELS / "mms", language)
    assert read_acoustic(folder / "acoustic").streams[0].front_end.adapter == adapter


@pytest.mark.parametrize(
    ("folder", "language", "message"),
    [
        (SMALL_CTC_MODELS / "mms", "", "needs a language"),
        (SMALL_CTC_MODELS / "mms", "sr", "has 2 adapters for 'sr'.*srp-script_"),
        (SMALL_CTC_MODELS / "mms", "de", "has no adapters for 'de'"),
        (SMALL_CTC_MODELS / "mms", "srp-script_latin", "has no adapter.srp-script_latin.safetensors"),
        (SMALL_ENCODERS / "whisper", "", "Let Whisper write subtitles"),
        (SMALL_ENCODERS / "xls-r", "", "has no output layer for letters"),
        (SMALL_ENCODERS / "mms", "", "has no vocab.json"),
    ],
)
def test_a_model_that_cannot_serve_is_refused_with_the_remedy(folder, language, message):
    with pytest.raises(DwellError, match=message):
        model_folder_for(folder, language)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("vocab.json", "[]"),
        ("vocab.json", '{"<pad>": 0}'),
        ("vocab.json", '{"a": "b"}'),
        ("tokenizer_config.json", '{"tokenizer_class": "Wav2Vec2PhonemeCTCTokenizer"}'),
    ],
)
def test_so_is_a_vocabulary_of_anything_but_letters(tmp_path, name, text):
    folder = shutil.copytree(SMALL_CTC_MODELS / "hubert", tmp_path / "given")
    write(folder / name, text)
    with pytest.raises(DwellError, match="is no vocabulary of letters"):
        model_folder_for(folder)


def test_a_folder_is_converted_once_and_again_when_it_changes(tmp_path):
    given = shutil.copytree(SMALL_CTC_MODELS / "hubert", tmp_path / "given")
    first = model_folder_for(given)
    written = (first / "model.json").stat().st_mtime_ns
    assert model_folder_for(given, "en-us") == first
    assert (first / "model.json").stat().st_mtime_ns == written
    write(given / "tokenizer_config.json", "{}")
    assert "A\t" in (model_folder_for(given) / "lang/lexiconp.txt").read_text("utf-8")


def test_a_mistyped_path_is_no_name_on_the_hub(tmp_path):
    (tmp_path / "exp").mkdir()
    assert is_pretrained(Path(HUB_MODEL), tmp_path)
    assert not any(is_pretrained(Path(name), tmp_path) for name in ("exp/modle", "model", "a/b/c", "/a/b", "../a"))


def test_with_no_network_one_message_says_what_to_fetch(tmp_path):
    offline = environment(HF_HUB_OFFLINE="1", HF_HOME=str(tmp_path), HF_HUB_CACHE=str(tmp_path))
    (message,) = dwell("info", "someone/some-model", env=offline, check=False, cwd=tmp_path).stderr.splitlines()
    assert "vocab.json and model.safetensors from https://huggingface.co/someone/some-model" in message
