"""A damaged model or an output that cannot be written is found before the work starts."""

import json
import resource
import shutil
import tarfile

import pytest

import dwell as api
from dwell.errors import InputError
from dwell.io.files.ownership import check_writable
from support.files import ROOT, dwell, write
from support.released import SPEECH, TEXT, unpack_models


def cut_last_lines(path, count):
    lines = path.read_bytes().splitlines(keepends=True)
    path.unlink()  # It may be a hard link.
    path.write_bytes(b"".join(lines[:-count]))


def test_every_file_of_a_model_is_checked(demo, tmp_path):
    model = shutil.copytree(demo / "exp/mono/model", tmp_path / "model", ignore=shutil.ignore_patterns(".*"))
    names = json.loads((model / "model.json").read_bytes())["files"]
    assert {"lang/lexiconp.txt", "durations/sample.tsv", "graph/lm.arpa.gz", "durations/dwells.npy"} <= set(names)
    for path in (model / name for name in names):
        whole = path.read_bytes()
        path.write_bytes(whole[:-1] if whole else b"x")
        with pytest.raises(api.DwellError, match=path.name):
            api.load_model(model)
        path.write_bytes(whole)


@pytest.mark.parametrize(("version", "lines"), [("1", 2), ("4-dd5cb04", 1)])
@pytest.mark.parametrize("has_ledger", [True, False])
def test_an_older_models_lexicon_is_checked_against_its_other_files(tmp_path, version, lines, has_ledger):
    with tarfile.open(ROOT / f"tests/promises/version-{version}/models.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    if not has_ledger:
        (tmp_path / "mono/.dwell-written").unlink(missing_ok=True)
    api.load_model(tmp_path / "mono")
    cut_last_lines(tmp_path / "mono/lang/lexiconp.txt", lines)
    with pytest.raises(api.DwellError, match="lexiconp.txt: is (cut short|damaged)"):
        api.load_model(tmp_path / "mono")


@pytest.fixture
def corpus(tmp_path):
    unpack_models(tmp_path)
    shutil.copy(SPEECH, write(tmp_path / "in/a.txt", TEXT).with_suffix(".flac"))
    return tmp_path / "in"


@pytest.mark.parametrize("name", ["durations/dwells.npy", "graph/arcs.npy"])
def test_a_part_that_alignment_reads_late_or_never_is_checked_first(corpus, tmp_path, name):
    (tmp_path / "mono" / name).unlink()
    write(tmp_path / "mono" / name, "damaged")
    assert name in dwell("align", "mono", corpus, "out", cwd=tmp_path, check=False).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("output", "cause"), [("/proc/out/a", "cannot be written to"), (SPEECH / "a/b", "is a file")])
def test_an_output_that_cannot_be_written_is_named(output, cause):
    with pytest.raises(InputError, match=cause):
        check_writable([ROOT / output])


def test_a_full_disk_leaves_the_old_output_whole_and_does_no_harm(corpus, tmp_path):
    command = ["align", "mono", "in", "out"]
    dwell(*command, cwd=tmp_path)
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").glob("[!.]*")}
    shutil.copy(SPEECH, write(corpus / "b.txt", TEXT).with_suffix(".flac"))

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    assert "File too large" in dwell(*command, cwd=tmp_path, check=False, preexec_fn=limit).stderr
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").glob("[!.]*")} == before
    for _ in range(2):
        dwell(*command, cwd=tmp_path)
    assert [path.name for path in (tmp_path / "out").glob(".*")] == [".dwell-written"]
    assert (tmp_path / "out/b.TextGrid").exists()
