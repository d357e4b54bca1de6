import json
import os
import re

import pytest

from support.files import dwell, python, results, rows
from support.papers import CHECKS, speech_of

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


@pytest.fixture(scope="module")
def papers(an4):
    if not os.environ.get("DWELL_TEST_CI"):
        pytest.skip("takes minutes; DWELL_TEST_CI=1 turns it on")
    targets = [*(f"exp/{system}/score/test" for system in PAPERS_BOUNDS), "exp/tri/sequential/test"]
    go_on(an4, targets, f"systems=tri,{','.join(PAPERS_BOUNDS)}")
    return an4


@pytest.mark.parametrize("system", PAPERS_BOUNDS)
def test_a_papers_system_recognises_an4(papers, system):
    assert error_rate(papers, system) <= PAPERS_BOUNDS[system]


@pytest.mark.parametrize("check", CHECKS)
def test_a_papers_method_on_an4(papers, check):
    check(papers / "work", speech_of(papers / "work", "test", count=20))


def test_the_sequential_stage_on_an4(papers):
    viterbi, guarded, _ = (list(row.values()) for row in rows(papers / "work/exp/tri/sequential/test/comparison.tsv"))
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
