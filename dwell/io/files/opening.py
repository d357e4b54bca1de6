"""The one way to open an input. A pipe or standard input is read once, and from then on serves as a file."""

import hashlib
import os
import shutil
import stat
import sys
import tempfile
import threading
from pathlib import Path
from typing import IO

from dwell.errors import InputError
from dwell.io.files.atomic import atomic_path

STANDARD_INPUT = Path("-")
_copies: dict[str, IO[bytes]] = {}
_copying = threading.Lock()


def is_read_once(path: Path) -> bool:
    """Standard input, a named pipe, or what a shell makes of `<(...)`."""
    if path == STANDARD_INPUT or str(path) in _copies or str(path).startswith(("/dev/stdin", "/dev/fd/")):
        return True
    try:
        return stat.S_ISFIFO(os.stat(path).st_mode)
    except (OSError, ValueError):
        return False


def _copy(path: Path) -> IO[bytes]:
    copy = tempfile.NamedTemporaryFile(prefix="dwell-input-")  # noqa: SIM115 (kept until it is released)
    with open(os.dup(sys.stdin.fileno()) if path == STANDARD_INPUT else path, "rb") as source:
        if source.isatty():
            raise InputError(path, None, "is the keyboard: nothing is piped in", "Pipe the input in, or name a file")
        shutil.copyfileobj(source, copy)
    copy.flush()
    return copy


def on_disk(path: Path) -> Path:
    """A file with the input's bytes, which can be opened any number of times."""
    if not is_read_once(path):
        return path
    with _copying:
        if str(path) not in _copies:
            _copies[str(path)] = _copy(path)
        return Path(_copies[str(path)].name)


def release(path: Path) -> None:
    """Forget what a pipe gave. In a program that runs on, the same name may later be another pipe."""
    with _copying:
        if copy := _copies.pop(str(path), None):
            copy.close()


def kept_copy(pipe: Path, stem: Path) -> Path:
    """A file of what a pipe gave, for other processes. Its name ends in a digest, so it replaces no other's."""
    with open(on_disk(pipe), "rb") as content:
        path = stem.with_name(f"{stem.name}-{hashlib.file_digest(content, 'sha256').hexdigest()[:8]}")
    if not path.exists():
        with atomic_path(path) as partial:
            shutil.copyfile(on_disk(pipe), partial)
    return path
