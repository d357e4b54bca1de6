"""Model folders and work directories of every released format open, and give what they gave."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest

import dwell as api
from dwell.io.files.array_folders import FORMAT_VERSION
from dwell.io.kaldi.archives import read_ark
from support.files import dwell, results, stage, table
from support.marks import slow
from support.small_corpus import SETTINGS, copy_small_corpus

HERE = Path(__file__).parent
VERSIONS = {folder: json.loads((folder / "expected.json").read_bytes()) for folder in HERE.glob("version-*")}
WITH_OTHER_EDGES = ("version-4-dd5cb04", "version-5")  # They were refined, but not as every model is today.


@pytest.mark.parametrize(
    ("version", "system"),
    [(folder, system) for folder in sorted(VERSIONS) for system in VERSIONS[folder]["systems"]],
    ids=lambda value: getattr(value, "name", value),
)
def test_a_released_model_gives_the_same_words_and_times(version, system, tmp_path):
    with tarfile.open(version / "models.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    model = api.load_model(tmp_path / system)
    audio = version / "speech.flac"
    expected = VERSIONS[version]
    found = {"transcribe": model.transcribe(audio), "align": model.align(audio, expected["text"])}
    for use, tiers in expected["systems"][system].items():
        for tier, intervals in tiers.items():
            assert intervals
            assert [interval.label for interval in getattr(found[use], tier)] == [label for label, _, _ in intervals]
            moves = np.abs([(i.start, i.end) for i in getattr(found[use], tier)] - np.array([i[1:] for i in intervals]))
            if use == "align" and version.name in WITH_OTHER_EDGES:
                assert moves.max() < 0.05
            else:
                assert not moves.any()


@pytest.fixture(params=sorted(HERE.glob("version-*/work.tar.xz")), ids=lambda path: path.parent.name)
def work(request, tiny_corpus, tmp_path):
    """As make_work_directory.py stored it, with its corpus."""
    copy_small_corpus(tiny_corpus, tmp_path)
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def test_every_format_has_a_stored_model_and_work_directory():
    for name in ("models.tar.xz", "work.tar.xz"):
        versions = set()
        for path in HERE.glob(f"version-*/{name}"):
            with tarfile.open(path) as archive:
                manifest = next(member for member in archive if member.name.endswith("/model.json"))
                versions.add(json.load(archive.extractfile(manifest))["format_version"])
        assert versions == set(range(1, FORMAT_VERSION + 1))


def test_todays_stages_read_a_released_work_directory(work):
    stage("decode_data", "exp/mono/model", "exp/features/standard/dev/1", "decoded", cwd=work)
    assert table(work / "decoded/text") == table(work / "exp/mono/score/dev/text")

    stage("align_data", "exp/lang", "exp/models/mono", "exp/features/standard/train/1", "aligned", cwd=work)
    released = dict(read_ark(work / "exp/alignments/mono/standard/1/ali.ark"))
    agreeing = [np.mean(codes == released[key]) for key, codes in read_ark(work / "aligned/ali.ark")]
    assert len(agreeing) == len(released)
    assert min(agreeing) > 0.98


@slow
def test_a_released_work_directory_runs_on(work):
    before = table(work / "exp/mono/score/dev/text")
    dwell("run", "exp/results.tsv", "--config", *SETTINGS, "test=c/test", cwd=work)
    assert table(work / "exp/mono/score/dev/text") == before
    assert ("mono", "test") in results(work)
