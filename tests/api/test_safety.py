"""A person's files are kept, and no model folder or array can crash a kernel."""

import contextlib
import json
import os
import shutil
import tarfile
import zlib

import numpy as np
import pytest
import soundfile

import dwell as api
from support.files import ROOT, dwell, table, write

FIXTURES = ROOT / "tests/promises/version-1"
SPEECH = FIXTURES / "speech.flac"
TEXT = json.loads((FIXTURES / "expected.json").read_bytes())["text"]


@pytest.fixture
def models(tmp_path):
    with tarfile.open(FIXTURES / "models.tar.xz") as archive:
        archive.extractall(tmp_path / "models", filter="data")
    with tarfile.open(FIXTURES.with_name("version-2") / "models.tar.xz") as archive:
        archive.extractall(tmp_path / "models/neural", filter="data")
    return tmp_path / "models"


@pytest.fixture
def corpus(tmp_path):
    shutil.copy(SPEECH, write(tmp_path / "corpus/a.txt", TEXT).with_suffix(".flac"))
    return tmp_path / "corpus"


def test_a_persons_textgrids_are_kept(models, corpus):
    shutil.copy(SPEECH, corpus / "b.flac")
    mine = write(corpus / "a.TextGrid", "keep me")
    other = write(corpus / "b.TextGrid", "keep me")
    align = ["align", "--max-skipped", 0.5, models / "tri", corpus, corpus]
    before = sorted(corpus.iterdir())
    for command in (align, ["transcribe", "--format=textgrid", "--output", corpus, models / "tri", corpus]):
        done = dwell(*command, check=False)
        assert done.returncode
        assert "a.TextGrid" in done.stderr
        assert "another folder" in done.stderr
    assert sorted(corpus.iterdir()) == before
    assert mine.read_text() == "keep me"
    dwell(*align, "--overwrite")
    dwell(*align)
    corrected = write(mine, mine.read_text("utf-8").replace("xmin = 0 ", "xmin = 0.0 ")).read_bytes()
    assert dwell(*align, check=False).returncode
    assert mine.read_bytes() == corrected
    assert other.read_text() == "keep me"


def test_a_lexicon_adds_words_in_alignment_and_an_unknown_phone_is_named(models, corpus, tmp_path):
    write(corpus / "a.txt", f"PAPA MAMA {TEXT}")
    added = write(tmp_path / "added", "PAPA b a1\nMAMA m shh a3\n号码 m a3\n")
    done = dwell("align", "--lexicon", added, models / "tri", corpus, tmp_path / "out")
    assert "'MAMA' has the phone 'shh'" in done.stderr
    assert table(tmp_path / "out/oov.txt") == {"MAMA": "1"}
    phones = [
        phone.label for phone in api.load_model(models / "tri", lexicon=added).align(SPEECH, "PAPA 号码 八").phones
    ]
    assert phones == ["b", "a1", "m", "a3", "b", "a1"]


def test_a_stream_takes_the_models_frames_and_no_others(models):
    model = api.load_model(models / "mono")
    frames = model.features(SPEECH)
    one_by_one = model.stream(TEXT)
    assert model.stream(TEXT).push(frames) == [b for frame in frames for b in one_by_one.push(frame)] != []
    for wrong in (frames[:, :5], frames * np.nan, [[1], [1, 2]], frames[None]):
        with pytest.raises(api.DwellError):
            model.stream(TEXT).push(wrong)


def test_an_open_model_stays_whole(models, monkeypatch):
    monkeypatch.chdir(models)
    expected = api.load_model("best").transcribe(SPEECH)
    model = api.load_model("best")
    for file in (path for path in (models / "best").rglob("*") if path.is_file()):
        os.truncate(file, 0)
    monkeypatch.chdir("/")
    samples, rate = soundfile.read(SPEECH)
    assert model.transcribe(np.stack([samples, samples]), rate) == expected
    assert model.align(SPEECH, TEXT).text == TEXT


@pytest.mark.parametrize(
    ("system", "other", "part"),
    [
        ("tri", "ssm-cf2", "graph"),
        ("dsdd-avg", "sdp", "graph"),
        ("sdp", "tri", "acoustic"),
        ("sdp", "efvs", "durations"),
    ],
)
def test_another_models_part_is_refused(models, system, other, part):
    shutil.rmtree(models / system / part)
    shutil.copytree(models / other / part, models / system / part)
    with pytest.raises(api.DwellError, match="made for another|is missing"):
        api.load_model(models / system).transcribe(SPEECH)


def damage(folder, random):
    """Change one array or one setting, and make the checksum fit."""
    manifest = random.choice(
        sorted(path for path in folder.rglob("*.json") if "format_version" in path.read_text("utf-8"))
    )
    settings = json.loads(manifest.read_bytes())
    if settings["arrays"] and random.random() < 0.75:
        name = random.choice(list(settings["arrays"]))
        values = np.load(path := manifest.with_name(f"{name}.npy"))
        kind = random.integers(4)
        if kind == 0 or not values.size or values.itemsize < 4:
            values = values[: len(values) // 2] if random.random() < 0.5 else values.reshape(-1)
        else:
            words = values.reshape(-1).view(np.int32)
            words[random.integers(len(words), size=3)] = random.choice(
                [-1, -7, 0, 3, 999, 2**31 - 1, 0x7F000000, 0x58000000]
            )
        np.save(path, values)
        settings["arrays"][name] = zlib.crc32(values.tobytes())
    else:
        holder = random.choice([settings, *(value for value in settings.values() if isinstance(value, dict) and value)])
        holder[random.choice(list(holder))] = [0, -1, 7, 10**12, 0.5, None, "x", []][random.integers(8)]
    manifest.write_text(json.dumps(settings), "utf-8")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("system", ["best", "dsdd-avg", "sdp", "ssm-cf2", "neural/fast", "neural/best"])
def test_any_damage_gives_a_result_or_our_own_error(models, tmp_path, system):
    random = np.random.default_rng(0)
    worked = 0
    for trial in range(int(os.environ.get("DWELL_TEST_TRIALS", 60))):
        damage(folder := shutil.copytree(models / system, tmp_path / str(trial)), random)
        with contextlib.suppress(api.DwellError):
            model = api.load_model(folder)
            model.transcribe(SPEECH, nbest=2)
            model.align(SPEECH, TEXT)
            worked += 1
        shutil.rmtree(folder)
    assert 0 < worked < trial
