"""Folders of arrays and settings: models and graphs. Nothing is pickled."""

import math
import mmap
import os
import tokenize
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from dwell.arrays import Array
from dwell.errors import DwellError, InputError, UnknownNameError
from dwell.io.files.tables import read_json, write_json

FORMAT_VERSION = 8
LEAST_MAPPED_BYTES = 1 << 22
_REMEDY = "Copy the whole folder again, or make it again"


def _checksum(values: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)


def checksum_of_rest(file: BinaryIO) -> int:
    checksum = 0
    while block := file.read(1 << 18):
        checksum = zlib.crc32(block, checksum)
    return checksum


def write_arrays(manifest: Path, settings: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    manifest.parent.mkdir(parents=True, exist_ok=True)
    for name, values in arrays.items():
        np.save(manifest.with_name(f"{name}.npy"), np.ascontiguousarray(values), allow_pickle=False)
    checksums = {name: _checksum(values) for name, values in arrays.items()}
    write_json(manifest, {"format_version": FORMAT_VERSION, **settings, "arrays": checksums})


def _read_array(path: Path, mapped: bool) -> tuple[Array, int]:
    """With its checksum. A mapped file that is copied over takes the process down, so only large ones are mapped."""
    try:
        with open(path, "rb") as file:
            if np.lib.format.read_magic(file) != (1, 0):
                raise ValueError
            shape, by_column, kind = np.lib.format.read_array_header_1_0(file)
            size = math.prod(shape) * kind.itemsize
            start = file.tell()
            if by_column or kind.hasobject or size != os.fstat(file.fileno()).st_size - start:
                raise ValueError
            if not mapped or size < LEAST_MAPPED_BYTES:
                values = np.fromfile(file, kind).reshape(shape)
                return values, _checksum(values)
            checksum = checksum_of_rest(file)  # Not through the map, whose pages would count as the process's.
            pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            return np.frombuffer(pages, kind, offset=start).reshape(shape), checksum
    except (OSError, ValueError, EOFError, SyntaxError, TypeError, tokenize.TokenError):
        raise InputError(path, None, "is missing or damaged", _REMEDY) from None


def read_arrays(manifest: Path, mapped: bool = False) -> tuple[dict[str, Any], dict[str, Array]]:
    if not manifest.is_file():
        raise InputError(manifest, None, "is missing", f"Name a folder such as exp/best/model. {_REMEDY}")
    settings = read_json(manifest)
    if not isinstance(settings, dict) or not isinstance(settings.get("format_version"), int):
        raise InputError(manifest, None, "has no format version", _REMEDY)
    if (version := settings["format_version"]) > FORMAT_VERSION:
        cause = f"has format version {version}, newer than the {FORMAT_VERSION} that this Dwell reads"
        raise InputError(manifest, None, cause, "Upgrade Dwell")
    arrays = {}
    with checking(manifest):
        for name, checksum in settings.pop("arrays", {}).items():
            path = manifest.with_name(f"{Path(name).name}.npy")
            arrays[name], found = _read_array(path, mapped)
            if found != checksum:
                raise InputError(path, None, "is damaged", _REMEDY)
    return settings, arrays


@contextmanager
def checking(manifest: Path) -> Iterator[None]:
    """While a folder's contents are taken apart, whatever does not fit means that it is damaged."""
    try:
        yield
    except InputError:
        raise
    except UnknownNameError as error:
        raise DwellError(f"{manifest}: {error}") from None
    except (DwellError, KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(manifest, None, f"is damaged ({cause[:200]})", _REMEDY) from None


def digest_of(*parts: Any) -> str:
    """A digest of arrays and plain values. A part of a model records the digest of what it was made for."""
    plain = [_checksum(part) if isinstance(part, np.ndarray) else part for part in parts]
    return f"{zlib.crc32(repr(plain).encode()):08x}"


def prefixed(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {f"{prefix}.{name}": values for name, values in arrays.items()}


def under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {name[len(prefix) + 1 :]: values for name, values in arrays.items() if name.startswith(f"{prefix}.")}
