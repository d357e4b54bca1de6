"""Graphs that were built for another lexicon or language model, kept under a digest of all that went into them."""

import contextlib
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from dwell.compiled.cache import cache_home, read_cached, write_cached
from dwell.errors import DwellError
from dwell.graph.decoding_graph import DecodingGraph
from dwell.io.files.opening import on_disk
from dwell.io.files.tables import read_json, write_json
from dwell.lang.ngrams.files import write_ngrams
from dwell.models.acoustic import AcousticModel
from dwell.resources import PACKAGE
from dwell.store.graphs import read_graph, write_graph

MOST_GRAPHS = 8
# The digest of a large file is remembered with its inode, size and times, once those can be trusted to change.
LARGE_BYTES = 1 << 24
SETTLED_SECONDS = 2.0


def _file_digest(path: Path) -> bytes:
    status = path.stat()
    stamp = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    name = f"digest-{hashlib.sha256(repr(stamp).encode()).hexdigest()[:24]}"
    remembered = status.st_size >= LARGE_BYTES and time.time() - status.st_ctime > SETTLED_SECONDS
    if remembered and (digest := read_cached(name)):
        return digest
    with open(path, "rb") as file:
        digest = hashlib.file_digest(file, "sha256").digest()
    if remembered:
        write_cached(name, digest)
    return digest


def cache_folder(files: Iterable[Path], *settings: object) -> Path | None:
    """None if a file cannot be read."""
    code = sorted(path for package in ("graph", "lang", "io") for path in (PACKAGE / package).rglob("*.py"))
    with contextlib.suppress(OSError):
        files = [*map(on_disk, files), *code]
        if all(file.is_file() for file in files):
            digest = hashlib.sha256(b"".join(map(_file_digest, files)) + repr(settings).encode())
            return cache_home() / "graphs" / digest.hexdigest()[:24]
    return None


def read_cached_graph(folder: Path, model: AcousticModel) -> tuple[DecodingGraph, list[str]] | None:
    """With the warnings that building it gave."""
    try:
        found = read_graph(folder, model), list(read_json(folder / "warnings.json"))
    except (DwellError, OSError, TypeError):
        return None
    with contextlib.suppress(OSError):
        os.utime(folder)
    return found


def write_cached_graph(folder: Path, built: DecodingGraph, warnings: list[str], model: AcousticModel) -> None:
    """Those that were used longest ago make way. Without a cache the next call is slow, but right."""
    with contextlib.suppress(OSError, DwellError):
        folder.parent.mkdir(parents=True, exist_ok=True)
        for old in [folder, *sorted(folder.parent.iterdir(), key=os.path.getmtime)[: 1 - MOST_GRAPHS]]:
            shutil.rmtree(old, ignore_errors=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as parent:
            partial = Path(parent, "graph")
            write_graph(partial, built, model)
            if built.whole:
                write_ngrams(partial, built.whole)
            write_json(partial / "warnings.json", warnings)
            partial.rename(folder)
