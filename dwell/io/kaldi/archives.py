"""Kaldi ark and scp files. This is the only module that uses kaldiio.

kaldiio would unpickle entries, run pipes and read a truncated entry short, so each entry's tag and length are
checked here and kaldiio is handed only those bytes.
"""

import io
import logging
import math
import os
import re
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from dwell import limits
from dwell.arrays import Array
from dwell.errors import InputError, excerpt
from dwell.io.files.atomic import atomic_path, final_path
from dwell.io.files.locations import Locator, portable
from dwell.io.files.tables import read_table, write_table

_PLAIN = {b"FM ": (2, 4), b"DM ": (2, 8), b"FV ": (1, 4), b"DV ": (1, 8)}  # dimensions, bytes per cell
_COMPRESSED = {b"CM ": (8, 1), b"CM2 ": (0, 2), b"CM3 ": (0, 1)}  # bytes per column, bytes per cell
_TAGGED_INTEGER = np.dtype([("size", "u1"), ("value", "<i4")])
_LOCATION = re.compile(r"(?P<file>.+?)(?::(?P<offset>\d{1,18}))?(?:\[(?P<range>[^\[\]]*)\])?")
_LONGEST_KEY = 4096
log = logging.getLogger(__name__)


def _measure(head: bytes) -> tuple[int, list[int]]:
    """A binary entry's length in bytes and its shape, from its first bytes."""
    if head[2:3] == b"\4":
        (count,) = struct.unpack_from("<i", head, 3)
        return 7 + 5 * count, [count]
    tag = head[2 : head.find(b" ") + 1]
    if tag in _PLAIN:
        dimensions, width = _PLAIN[tag]
        fields = struct.unpack_from("<" + "bi" * dimensions, head, 5)
        if set(fields[::2]) != {4}:
            raise ValueError("the header is damaged")
        return 5 + 5 * dimensions + width * math.prod(fields[1::2]), list(fields[1::2])
    if tag in _COMPRESSED:
        per_column, width = _COMPRESSED[tag]
        rows, columns = struct.unpack_from("<ii", head, 10 + len(tag))
        return 18 + len(tag) + per_column * columns + width * rows * columns, [rows, columns]
    raise ValueError("the entry is not a matrix or a vector")


def _read_binary(file: BinaryIO, head: bytes) -> Array:
    size, shape = _measure(head)
    if min(shape) < 0 or max(math.prod(shape), *shape) > limits.MATRIX_CELLS:
        raise ValueError(f"the header claims a size of {shape}; the limit is {limits.MATRIX_CELLS:,} cells")
    if size > os.fstat(file.fileno()).st_size - file.tell():
        raise ValueError(f"the archive is cut short inside an entry of size {shape}")
    entry = file.read(size)
    if head[2:3] == b"\4":  # kaldiio takes these one integer at a time, which would dominate training.
        return np.frombuffer(entry, _TAGGED_INTEGER, offset=7)["value"].copy()
    from kaldiio.matio import read_matrix_or_vector

    with np.errstate(all="ignore"):
        return np.asarray(read_matrix_or_vector(io.BytesIO(entry)))


def _read_text(file: BinaryIO) -> Array:
    """kaldiio takes the type from the first number, and so misreads `[ 0 1.5 ]`."""
    line = file.readline(limits.LINE_CHARACTERS)
    if b"[" not in line:
        return np.array([int(field) for field in line.split()], np.int32)
    lines = [line]
    while b"]" not in lines[-1]:
        lines.append(file.readline(limits.LINE_CHARACTERS))
        if not lines[-1]:
            raise ValueError("the archive is cut short inside an entry")
    rows = [fields for line in lines if (fields := line.replace(b"[", b" ").replace(b"]", b" ").split())]
    values = np.array([[float(field) for field in row] for row in rows])
    with np.errstate(over="ignore"):
        return (values.ravel() if len(lines) == 1 else values).astype(np.float32)


def _read_entry(file: BinaryIO, path: Path, key: str) -> Array:
    start = file.tell()
    head = file.read(32)
    file.seek(start)
    try:
        if not head:
            raise ValueError("the archive is cut short")
        if head.startswith((b"PKL", b"NPY", b"AUDIO", b"RIFF")):
            raise ValueError("the entry is pickled, or otherwise not a Kaldi matrix, and was not loaded")
        values = _read_binary(file, head) if head.startswith(b"\0B") else _read_text(file)
        if not np.isfinite(values).all():
            raise ValueError("the entry holds NaN or infinity")
    except (ValueError, OverflowError, struct.error) as error:
        cause = "the archive is cut short" if isinstance(error, struct.error) else str(error)[:200]
        raise InputError(path, excerpt(key), cause, "Write the archive again, as copy-feats would") from None
    return values


def read_ark(path: Path) -> Iterator[tuple[str, Array]]:
    with open(path, "rb") as file:
        while True:
            start = file.tell()
            head = file.read(_LONGEST_KEY)
            if not head.strip():
                return
            if not (found := re.match(rb"\s*(\S+)[ \t]", head)):
                raise InputError(path, f"byte {start}", "no key where one is due", "Write the archive again")
            file.seek(start + found.end())
            key = found[1].decode("utf-8", "replace")
            yield key, _read_entry(file, path, key)


def _take_range(values: Array, ranges: str) -> Array:
    for axis, part in enumerate(ranges.split(",")):
        if part.strip() != ":":
            first, last = map(int, part.split(":"))
            # Like Kaldi, forgive a last row up to three past the end.
            if not 0 <= first <= last < values.shape[axis] + (3 if axis == 0 else 0):
                raise ValueError
            values = values[(slice(None),) * axis + (slice(first, last + 1),)]
    return values


def _has_key_at(file: str, key: str, offset: int) -> bool:
    label = key.encode() + b" "
    with open(file, "rb") as archive:
        archive.seek(max(min(offset, os.path.getsize(file)) - len(label), 0))
        return archive.read(len(label)) == label


class ArchiveFinder:
    """Finds the archives that one scp names. Each is looked for once."""

    def __init__(self, scp: Path, typed_in: Path | None = None) -> None:
        self.scp = scp
        self._locator = Locator(scp, typed_in)
        self._found: dict[str, str] = {}

    def _choose(self, name: str, key: str, offset: int) -> str:
        """Two work directories use the same names. The table's own archive is taken unless only another has the key."""
        if not (files := self._locator.find_all(name, table_first=True)):
            raise InputError(self.scp, excerpt(key), f"{excerpt(name, 200)} is missing", "Correct the path")
        if len(files) == 1:
            return files[0]
        chosen = next((file for file in files if _has_key_at(file, key, offset)), files[0])
        log.warning("warning: %s: %s fits %d files; reading %s", self.scp, name, len(files), chosen)
        return chosen

    def resolve(self, location: str, key: str) -> str:
        """An scp value with its file found. Pipes are refused."""
        found = _LOCATION.fullmatch(location)
        if found is None or location.startswith("|") or found["file"].rstrip().endswith("|"):
            cause = f"{excerpt(location)} is not a file; commands are run in wav.scp only"
            raise InputError(self.scp, excerpt(key), cause, "Write the features to an archive and name that")
        if (name := found["file"]) not in self._found:
            self._found[name] = portable(self._choose(name, key, int(found["offset"] or 0)))
        return self._found[name] + location[found.end("file") :]


def read_entry(location: str, key: str) -> Array:
    """Read `file:offset[rows,columns]`, as `ArchiveFinder.resolve` gives it."""
    found = _LOCATION.fullmatch(location)
    assert found is not None
    path = Path(os.fsdecode(found["file"].encode()))
    with open(path, "rb") as file:
        file.seek(min(int(found["offset"] or 0), os.fstat(file.fileno()).st_size))
        values = _read_entry(file, path, key)
    try:
        return values if found["range"] is None else _take_range(values, found["range"])
    except (ValueError, IndexError):
        cause = f"the range {excerpt(found['range'])} does not fit an entry of size {values.shape}"
        raise InputError(path, excerpt(key), cause, "Give [first:last], counted from 0") from None


def read_scp(path: Path) -> Iterator[tuple[str, Array]]:
    finder = ArchiveFinder(path)
    for key, location in read_table(path).items():
        yield key, read_entry(finder.resolve(location, key), key)


def _compressed(matrix: Array, cell_bytes: int) -> bytes:
    """On a fixed grid from -128, on which whole numbers up to 127 lie exactly."""
    steps_in_one = 256 ** (cell_bytes - 1)
    highest = 256**cell_bytes - 1
    cells = np.rint((matrix + np.float32(128)) * steps_in_one).clip(0, highest).astype(f"<u{cell_bytes}")
    tag = b"CM3 " if cell_bytes == 1 else b"CM2 "
    return b"\0B" + tag + struct.pack("<ffii", -128, highest / steps_in_one, *matrix.shape) + cells.tobytes()


def write_ark(path: Path, entries: Iterable[tuple[str, Array]], cell_bytes: int = 0) -> dict[str, int]:
    """Write integer vectors, float vectors and matrices, and return each entry's offset.

    With `cell_bytes` of 1 or 2, all are matrices with values from -128 to 127, and are written compressed.
    """
    from kaldiio.matio import write_array

    starts = {}
    with atomic_path(path) as partial, open(partial, "wb") as file:
        for key, values in entries:
            file.write(key.encode() + b" ")
            starts[key] = file.tell()
            if cell_bytes:
                file.write(_compressed(values, cell_bytes))
            elif values.dtype.kind == "i" and values.ndim == 1:
                tagged = np.empty(len(values) + 1, _TAGGED_INTEGER)
                tagged["size"] = 4
                tagged["value"][0] = len(values)
                tagged["value"][1:] = values
                file.write(b"\0B" + tagged.tobytes())
            else:
                write_array(file, np.ascontiguousarray(values))
    return starts


def write_indexed(path: Path, entries: Iterable[tuple[str, Array]]) -> dict[str, str]:
    """An archive and the scp beside it, whose table is given back."""
    name = portable(final_path(path))
    offsets = write_ark(path, entries)
    table = {key: f"{name}:{offset}" for key, offset in offsets.items()}
    write_table(path.with_suffix(".scp"), table)
    return table
