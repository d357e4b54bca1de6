import pickle
import struct

import kaldi_native_io
import numpy as np
import pytest

from dwell.errors import InputError
from dwell.io.kaldi.archives import read_ark, read_scp, write_ark, write_indexed
from support.files import write

MATRIX = np.arange(24, dtype=np.float32).reshape(8, 3)


def only(path):
    ((_, values),) = read_ark(path)
    return values


@pytest.mark.parametrize(("name", "loss"), [("text", 1e-3), ("cm", 0.6), ("cm2", 0.01), ("cm3", 0.4)])
def test_kaldis_matrices(shared, name, loss):
    folder = shared / "kaldi-files"
    assert only(folder / f"mfcc-{name}.ark") == pytest.approx(only(folder / "mfcc.ark"), abs=loss)


def test_kaldis_other_files(shared):
    folder = shared / "kaldi-files"
    assert only(folder / "int-vector.ark").tolist() == [3, 1, 1, 1, 8, 7, 7]
    assert only(folder / "integer-first-text.ark").tolist() == [[0, 1.5], [2, -3.25]]
    assert np.array_equal(next(read_scp(folder / "mfcc.scp"))[1], only(folder / "mfcc.ark"))


@pytest.mark.parametrize(
    ("reader", "values"),
    [
        ("FloatMatrix", MATRIX),
        ("DoubleMatrix", MATRIX.astype(float)),
        ("FloatVector", MATRIX[1]),
        ("Int32Vector", np.array([3, -1, 2**30])),
    ],
)
def test_a_peer_reads_what_we_write(tmp_path, reader, values):
    write_indexed(tmp_path / "a.ark", [("a", values), ("词", values)])
    for spec in (f"ark:{tmp_path}/a.ark", f"scp:{tmp_path}/a.scp"):
        with getattr(kaldi_native_io, f"Sequential{reader}Reader")(spec) as entries:
            assert [(key, np.array_equal(found, values)) for key, found in entries] == [("a", True), ("词", True)]


@pytest.mark.parametrize(
    ("part", "expected"), [("[3:5]", MATRIX[3:6]), ("[3:5,1:2]", MATRIX[3:6, 1:]), ("[:,0:0]", MATRIX[:, :1])]
)
def test_ranges_are_inclusive(tmp_path, part, expected):
    write_ark(tmp_path / "a.ark", [("a", MATRIX)])
    assert np.array_equal(next(read_scp(write(tmp_path / "a.scp", f"a a.ark:2{part}")))[1], expected)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled_or_run(tmp_path):
    (tmp_path / "a.ark").write_bytes(b"a PKL" + pickle.dumps(Trap(tmp_path / "ran")))
    with pytest.raises(InputError, match="pickled"):
        only(tmp_path / "a.ark")
    for value in ("touch {} |", "| touch {}", "touch {} |:3", "touch {} |[0:1]"):
        with pytest.raises(InputError, match="wav.scp only"):
            next(read_scp(write(tmp_path / "a.scp", "a " + value.format(tmp_path / "ran"))))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("values", [MATRIX, MATRIX[0], np.arange(5)])
def test_every_truncation_is_an_error(tmp_path, values):
    write_ark(path := tmp_path / "a.ark", [("a", values)])
    whole = path.read_bytes()
    for length in range(1, len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="a.ark"):
            only(path)


def test_nan_and_huge_headers(tmp_path):
    write_ark(path := tmp_path / "a.ark", [("a", MATRIX * np.nan)])
    with pytest.raises(InputError, match="NaN"):
        only(path)
    path.write_bytes(b"a \0BFM " + struct.pack("<bibi", 4, 2**31 - 1, 4, 2**31 - 1))
    with pytest.raises(InputError, match="limit"):
        only(path)


@pytest.mark.parametrize("other_key", ["a", "another"])
def test_an_scp_reads_its_own_archive_from_a_folder_that_has_one_of_that_name(tmp_path, monkeypatch, caplog, other_key):
    for work, key, value in (("theirs", "a", 1.0), ("here", other_key, 2.0)):
        write_ark(tmp_path / work / "exp/feats.ark", [(key, np.full((1, 1), value))])
    scp = write(tmp_path / "theirs/exp/feats.scp", "a exp/feats.ark:2\n")
    monkeypatch.chdir(tmp_path / "here")
    assert dict(read_scp(scp))["a"] == 1
    assert f"reading {tmp_path}/theirs/exp/feats.ark" in caplog.text


def test_of_two_archives_that_fit_the_one_with_the_key_is_read(tmp_path, monkeypatch):
    for work, key, value in (("theirs", "b", 1.0), ("here", "a", 2.0)):
        write_ark(tmp_path / work / "feats.ark", [(key, np.full((1, 1), value))])
    monkeypatch.chdir(tmp_path / "here")
    assert dict(read_scp(write(tmp_path / "theirs/feats.scp", "a feats.ark:2\n")))["a"] == 2
