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
