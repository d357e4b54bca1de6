"""Folders of arrays and settings: models and graphs. Arrays are memory-mapped; nothing is pickled."""

import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dwell.arrays import Array
from dwell.errors import InputError
from dwell.io.tables import read_json, write_json

FORMAT_VERSION = 1
_REMEDY = "Copy the whole folder again, or make it again"


def _checksum(values: Array) -> int:
    return zlib.crc32(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)


def write_arrays(manifest: Path, settings: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    manifest.parent.mkdir(parents=True, exist_ok=True)
    for name, values in arrays.items():
        np.save(manifest.with_name(f"{name}.npy"), np.ascontiguousarray(values), allow_pickle=False)
    checksums = {name: _checksum(values) for name, values in arrays.items()}
    write_json(manifest, {"format_version": FORMAT_VERSION, **settings, "arrays": checksums})


def read_arrays(manifest: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """Checksums are verified because kernels index these arrays without bounds checks."""
    if not manifest.is_file():
        raise InputError(manifest, None, "is missing", f"Name a folder such as exp/best/model. {_REMEDY}")
    settings = read_json(manifest)
    if not isinstance(settings, dict) or not isinstance(settings.get("format_version"), int):
        raise InputError(manifest, None, "has no format version", _REMEDY)
    if (version := settings["format_version"]) > FORMAT_VERSION:
        cause = f"has format version {version}, newer than the {FORMAT_VERSION} that this Dwell reads"
        raise InputError(manifest, None, cause, "Upgrade Dwell")
    arrays = {}
    for name, checksum in settings.pop("arrays", {}).items():
        path = manifest.with_name(f"{Path(name).name}.npy")
        try:
            arrays[name] = np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
        except (OSError, ValueError, EOFError, SyntaxError):
            raise InputError(path, None, "is missing or damaged", _REMEDY) from None
        if _checksum(arrays[name]) != checksum:
            raise InputError(path, None, "is damaged", _REMEDY)
    return settings, arrays


def prefixed(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {f"{prefix}.{name}": values for name, values in arrays.items()}


def under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {name[len(prefix) + 1 :]: values for name, values in arrays.items() if name.startswith(f"{prefix}.")}
