import json
import os
import re

import pytest

from support.files import dwell, python, results, rows

AN4 = [*(f"{part}=an4/{part}" for part in ("train", "dev", "test")), "lexicon=an4/lexicon.txt", "lm=an4/lm.arpa"]
PAPERS_BOUNDS = {"dsdd-avg": 32, "efvs": 40, "sdp": 26, "ssm-cf2": 12}


@pytest.fixture(scope="module")
def an4(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    python(shared / "corpora/unpack.py", folder, "an4")
    dwell("run", "--directory", "work", "--config", *AN4, "systems=mono,tri", cwd=folder)
    return folder


def go_on(an4, targets, *settings):
    dwell("run", *targets, "--rerun-triggers=mtime", "--directory", "work", "--config", *AN4, *settings, cwd=an4)


def error_rate(an4, system):
    return json.loads((an4 / f"work/exp/{system}/score/test/scores.json").read_bytes())["word"]["rate"]


def test_an4(an4):
    """Kaldi's systems make 13.1% and 11.6% errors here, and an untrained model over 80%."""
    found = results(an4 / "work")
    assert float(found["mono", "test"]["error_rate"]) < 16
    assert float(found["tri", "test"]["error_rate"]) < 13.5
    # A third of the usual epochs, on Gaussians that had all their rounds.
    go_on(an4, ["exp/alignments/sat/standard/1"], "systems=fast")
    go_on(an4, ["exp/fast/score/test"], "systems=fast", "training_effort=0.3")
    assert error_rate(an4, "fast") < 7.5


@pytest.mark.skipif(not os.environ.get("DWELL_TEST_CI"), reason="takes minutes; DWELL_TEST_CI=1 turns it on")
def test_a_system_of_each_paper_on_an4(an4):
    targets = [*(f"exp/{system}/score/test" for system in PAPERS_BOUNDS), "exp/tri/sequential/test"]
    go_on(an4, targets, f"systems=tri,{','.join(PAPERS_BOUNDS)}")
    assert {system: rate for system, most in PAPERS_BOUNDS.items() if (rate := error_rate(an4, system)) > most} == {}
    viterbi, guarded, _ = (list(row.values()) for row in rows(an4 / "work/exp/tri/sequential/test/comparison.tsv"))
    assert guarded[1] == viterbi[1] == "130"
    assert float(guarded[2]) > 95
    assert float(guarded[3]) > 3


def test_voxangeles_boundaries(shared, tmp_path):
    """Unrefined, 67% of the phone boundaries are within 20 ms of those that people placed."""
    python(shared / "corpora/unpack.py", tmp_path, "voxangeles")
    corpus = tmp_path / "voxangeles"
    dwell("train", corpus / "train", "model", "--lexicon", corpus / "lexicon.txt", "--aligned", "out", cwd=tmp_path)
    figures = python(shared / "corpora/boundaries.py", corpus / "train.phones.ctm", tmp_path / "out/phones.ctm").stdout
    assert float(re.search(r"within 20 ms: ([\d.]+)", figures)[1]) >= 75
