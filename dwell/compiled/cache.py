"""Kernels' object code on disk. Entries are checksummed and written atomically, so nodes can share them."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

SPARE_VARIABLE = "DWELL_SPARE_CACHE"  # A run names a folder in its work directory, for nodes that cannot write home.
_DIGEST_BYTES = 32


def cache_home() -> Path:
    if chosen := os.environ.get("DWELL_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "dwell"


def _folders() -> Iterator[Path]:
    yield cache_home()
    if spare := os.environ.get(SPARE_VARIABLE):
        yield Path(spare)


def read_cached(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            code = stored[_DIGEST_BYTES:]
            if hashlib.sha256(code).digest() == stored[:_DIGEST_BYTES]:
                return code
    return None


def write_cached(name: str, code: bytes) -> None:
    """Without a cache the next process compiles again, which is slow but right."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as partial:
                partial.write(hashlib.sha256(code).digest() + code)
            os.replace(partial.name, folder / name)
            return
