"""What the demo has written. .ci/run runs it once, from the wheel, and names its folder in DWELL_TEST_DEMO."""

import base64
import io
import os
import re
import shutil
from pathlib import Path

import kaldiio
import numpy as np
import pytest
import soundfile

from dwell.report.page import find_mistakes, playable
from dwell.syllables.files import read_segments
from support.detection import score_detection
from support.files import ROOT, dwell, python, read_ctm, results, table, voice

SYSTEMS = ["mono", "tri", "fast", "best", "dsdd-avg"]


@pytest.fixture(scope="module")
def demo():
    if not os.environ.get("DWELL_TEST_DEMO"):
        pytest.skip("DWELL_TEST_DEMO does not name a folder in which the demo has run")
    return Path(os.environ["DWELL_TEST_DEMO"])


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_moved_model_transcribes_as_the_recipe_did(demo, tmp_path, system):
    model = shutil.copytree(demo / "exp" / system / "model", tmp_path / "moved")
    by_the_recipe = demo / results(demo)[system, "test"]["hypotheses"]
    assert dwell("transcribe", model, demo / "data/demo/test").stdout == by_the_recipe.read_text("utf-8")


def test_the_demo_is_recognised_and_called_synthetic(demo):
    rows = results(demo)
    assert {row["speech"] for row in rows.values()} == {"synthetic"}
    rates = {system: float(rows[system, "test"]["error_rate"]) for system in SYSTEMS}
    assert max(rates.values()) < 20, rates
    assert rates["best"] < 4
    page = (demo / "exp/report.html").read_text("utf-8")
    assert "synthetic" in page
    assert page.count("<svg") > 6
    assert not re.search(r'(src|href)="(?!#|data:)', page)


def test_the_report_has_speakers_sound_boundaries_and_curves(demo):
    page = (demo / "exp/report.html").read_text("utf-8")
    speakers = table(demo / "exp/data/test/spk2utt")
    assert all(f"<td>{speaker}<td" in page for speaker in speakers)
    assert all(text in page for text in ("<h2>Doubts", "frames kept", ">phones<", ">epoch<", ">round<"))
    wrong = find_mistakes({"a": "x y", "b": "x", "c": "z"}, {"a": "x", "b": "y z"}, list, {"a": "s", "b": "s"})
    assert wrong.speakers == [("s", 2, 3, 3), ("(skipped)", 1, 1, 1)]
    sound, rate = soundfile.read(io.BytesIO(base64.b64decode(playable(voice() * 100).partition(",")[2])))
    assert rate == 16000
    assert np.corrcoef(sound[:8000], voice())[0, 1] > 0.9


def test_every_archive_has_an_scp_that_kaldiio_loads(demo, monkeypatch):
    monkeypatch.chdir(demo)
    archives = list(Path("exp").rglob("*.ark"))
    assert {path.name for path in archives} == {"feats.ark", "1.cmvn.ark", "ali.ark", "trans.ark", "dwells.ark"}
    for path in archives:
        indexed = kaldiio.load_scp(str(path.with_suffix(".scp")))
        entries = dict(kaldiio.load_ark(str(path)))
        assert entries.keys() == indexed.keys()
        assert all(np.array_equal(indexed[key], entries[key]) for key in entries)


def test_an_alignment_archive_as_phones_states_and_dwell_counts(demo):
    def lines(model, folder, form):
        command = [ROOT / "utils/ali_to_phones.py", "--format", form, f"exp/models/{model}", f"exp/{folder}/1/ali.scp"]
        return [line.split() for line in python(*command, cwd=demo).stdout.splitlines()]

    key, *phones = lines("tri", "alignments/tri/standard", "phones")[0]
    lexicon = table(demo / "data/demo/lexicon.txt")
    words = table(demo / "exp/data/train/text")[key].split()
    assert [phone for phone in phones if phone != "<sil>"] == " ".join(map(lexicon.get, words)).split()
    ctm = [row for row in lines("tri", "alignments/tri/standard", "ctm") if row[0] == key]
    assert [row[4] for row in ctm] == phones
    assert sum(float(row[3]) for row in ctm) == pytest.approx(
        float(table(demo / "exp/data/train/utt2dur")[key]), abs=0.02
    )
    # The ranges of DSDD are those of the search's dwells, and not of the partition's.
    stays = lines("mgcpm", "alignments/mgcpm/easytalk", "states")
    name = next(row[3] for row in stays if "_" in row[3])
    dwells = [round(float(row[2]) / 0.016) for row in stays if row[3:5] == [name, "2"]]
    counts = dict(kaldiio.load_ark(str(demo / "exp/durations/mgcpm/dwells.ark")))[name]
    assert counts[2].tolist() == np.bincount(dwells, minlength=101).tolist()


def test_detected_points_are_near_the_true_boundaries(demo):
    scored = score_detection(
        read_segments(demo / "exp/syllables/test/1"), read_ctm(demo / "data/demo/test/syllables.ctm")
    )
    assert scored.precision > 90
    assert scored.recall > 20
    assert scored.ranges_right > 95
