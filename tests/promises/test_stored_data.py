"""Model folders and work directories of every released format open, and give what they gave."""

import io
import json
import subprocess
import tarfile
from pathlib import Path

import pytest

import dwell as api
from support.files import ROOT, dwell, environment, python, results

VERSIONS = {
    folder: json.loads((folder / "expected.json").read_bytes()) for folder in Path(__file__).parent.glob("version-*")
}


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
            assert [[i.label, i.start, i.end] for i in getattr(found[use], tier)] == intervals


@pytest.mark.parametrize("release", ["55db1e8", "dd5cb04"])
def test_a_released_work_directory_runs_on(release, tiny_corpus, tmp_path):
    packed = subprocess.run(["git", "-C", ROOT, "archive", release], capture_output=True)
    if packed.returncode:
        pytest.skip(f"this checkout's history does not hold {release}")
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
        archive.extractall(tmp_path / "release", filter="data")
    settings = [f"{part}={tiny_corpus / part}" for part in ("train", "dev")]
    settings += [f"lexicon={tiny_corpus / 'lexicon.txt'}", "systems=mono", "training_effort=0.4"]
    command = ["run", "--directory", "work", "--config", *settings]
    work = tmp_path / "work"
    dwell(*command, cwd=tmp_path, env=environment(tmp_path / "release"))
    before = (work / "exp/mono/score/dev/text").read_text("utf-8")
    # A stage of today reads the release's files as they are.
    stage = [ROOT / "steps/decode_data.py", "exp/mono/model", "exp/features/standard/dev/1", tmp_path / "by-hand"]
    python(*stage, cwd=work)
    assert (tmp_path / "by-hand/text").read_text("utf-8") == before
    dwell(*command, f"test={tiny_corpus / 'test'}", cwd=tmp_path)
    assert (work / "exp/mono/score/dev/text").read_text("utf-8") == before
    assert ("mono", "test") in results(work)
