import json
import re

from support.files import dwell, python, results


def test_an4(shared, tmp_path):
    """Kaldi's systems make 13.1% and 11.6% errors here, and an untrained model over 80%."""
    python(shared / "corpora/unpack.py", tmp_path, "an4")
    data = [f"{part}=an4/{part}" for part in ("train", "dev", "test")]
    dwell(
        "run",
        "--directory",
        "work",
        "--config",
        *data,
        "lexicon=an4/lexicon.txt",
        "lm=an4/lm.arpa",
        "systems=mono,tri",
        cwd=tmp_path,
    )
    rows = results(tmp_path / "work")
    assert float(rows["mono", "test"]["error_rate"]) < 16 and float(rows["tri", "test"]["error_rate"]) < 13.5
    # A third of the usual epochs, on the Gaussians that are already there.
    quick = ["--config", *data, "lexicon=an4/lexicon.txt", "lm=an4/lm.arpa", "systems=fast"]
    dwell("run", "exp/alignments/sat/standard/1", "--directory", "work", *quick, cwd=tmp_path)
    dwell(
        "run",
        "exp/fast/score/test",
        "--rerun-triggers=mtime",
        "--directory",
        "work",
        *quick,
        "training_effort=0.3",
        cwd=tmp_path,
    )
    assert json.loads((tmp_path / "work/exp/fast/score/test/scores.json").read_bytes())["word"]["rate"] < 7.5


def test_voxangeles_boundaries(shared, tmp_path):
    """Unrefined, 67% of the phone boundaries are within 20 ms of those that people placed."""
    python(shared / "corpora/unpack.py", tmp_path, "voxangeles")
    corpus = tmp_path / "voxangeles"
    dwell("train", corpus / "train", "model", "--lexicon", corpus / "lexicon.txt", "--aligned", "out", cwd=tmp_path)
    figures = python(shared / "corpora/boundaries.py", corpus / "train.phones.ctm", tmp_path / "out/phones.ctm").stdout
    assert float(re.search(r"within 20 ms: ([\d.]+)", figures)[1]) >= 75
