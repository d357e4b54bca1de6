"""`dwell train` as a command: names, flags, the model that was there, and being killed."""

import json
import shutil
import signal
import subprocess
import sys
import time

import pytest
import soundfile

import dwell as api
from support.elan import eaf, referring, tier, timed
from support.files import dwell, environment, table
from support.marks import slow

pytestmark = slow
QUICK = ["--config", "training_effort=0.1", "model_size=0.2"]
CORPUS = 'rec {old}, say "hi" back\\slash\nmore'
MODEL = "my {model} $(x) 'a'"


@pytest.fixture(scope="module")
def place(tiny_corpus, tmp_path_factory):
    """A corpus whose words are in a dependent tier, under one that would pass for speech. Two recordings are empty."""
    folder = tmp_path_factory.mktemp("train")
    for key, text in list(table(tiny_corpus / "train/text").items())[:26]:
        wav = tiny_corpus / f"wav/{key}.wav"
        tiers = tier("title", timed("a", 0, 1, "a story")), tier("said", referring("b", "a", text), parent="title")
        eaf(folder / CORPUS / f"{key}.eaf", *tiers, slots=(0, int(1000 * soundfile.info(wav).duration)))
        shutil.copy(wav, folder / CORPUS)
    for wav in sorted((folder / CORPUS).glob("*.wav"))[:2]:
        wav.write_bytes(b"")
    shutil.copy(tiny_corpus / "lexicon.txt", folder)
    return folder


def train(place, *more):
    command = ["train", CORPUS, MODEL, "--tiers", "said", "--lexicon", "-", "--aligned", "out", "--encoder=none", *more]
    return dwell(*command, cwd=place, input=(place / "lexicon.txt").read_text("utf-8"))


def test_any_name_works_and_no_model_is_lost(place):
    assert "Provided cores: 1" in train(place, "--threads", 1, "--verbose", *QUICK).stderr
    first = (place / MODEL / "model.json").read_bytes()
    dwell("align", MODEL, CORPUS, "again", cwd=place)  # The model remembers the tier.
    assert (place / "again/words.ctm").read_bytes() == (place / "out/words.ctm").read_bytes() != b""

    train(place, *QUICK)
    assert not list(place.glob("*.old-*"))
    said = train(place, *QUICK, "pause_probability=0.3").stderr
    assert f"is now in {MODEL}.old-1" in said
    assert (place / f"{MODEL}.old-1/model.json").read_bytes() == first
    api.load_model(place / f"{MODEL}.old-1")
    train(place, "--overwrite", *QUICK, "pause_probability=0.4")
    assert json.loads((place / MODEL / "graph/options.json").read_bytes())["pause_probability"] == 0.4
    assert len(list(place.glob("*.old-*"))) == 1


def processes_in(folder):
    found = subprocess.run(["find", "/proc", "-maxdepth", "2", "-name", "cwd", "-lname", folder], capture_output=True)
    return found.stdout.split()


@pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_recipe_ends_with_its_parent(place, tmp_path, number):
    work = tmp_path / "m.work"
    command = ["train", place / CORPUS, "m", "--tiers=said", "--lexicon", place / "lexicon.txt", "--aligned=out"]
    command += ["--encoder=none", "--config", "training_effort=20"]
    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path, "env": environment()}
    with subprocess.Popen([sys.executable, "-m", "dwell", *command], **quiet) as run:
        while not (work / "exp/log/train_model/aligner.log").exists():
            assert run.poll() is None
            time.sleep(0.05)
        assert processes_in(work)
        run.send_signal(number)
        while processes_in(work):
            time.sleep(0.05)
    assert not (work / "exp/models/aligner").exists()  # Had it run on, it would have finished.
