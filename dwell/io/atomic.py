"""Outputs appear whole or not at all."""

import glob
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dwell.errors import InputError

FOLDER_MARK = ".dwell"


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Give a hidden name to write to, and move it to `path` when the block ends without error."""
    prefix = f".{path.name[:60]}.partial-"
    partial = path.with_name(f"{prefix}{os.getpid()}")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield partial
        if partial.is_dir():
            _remove(path)
            for abandoned in path.parent.glob(f"{glob.escape(prefix)}*"):
                if abandoned != partial:
                    _remove(abandoned)
        os.replace(partial, path)
    except OSError as error:
        if error.filename is None or str(error.filename).startswith(str(partial)):
            error.filename = str(path)
        raise
    finally:
        _remove(partial)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Like `atomic_path`, but never replaces a folder of files that Dwell did not write."""
    path = Path(os.path.abspath(path))
    if path.is_file() or (path.is_dir() and any(path.iterdir()) and not (path / FOLDER_MARK).exists()):
        raise InputError(path, None, "exists and was not made by Dwell", "Name a new folder for the output")
    with atomic_path(path) as partial:
        _remove(partial)
        partial.mkdir()
        (partial / FOLDER_MARK).touch()
        yield partial


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with atomic_path(path) as partial, open(partial, "w", encoding="utf-8", newline="\n") as out:
        out.writelines(f"{line}\n" for line in lines)


def link_or_copy(source: Path | str, target: Path | str) -> None:
    """Outputs are never changed in place, so a hard link is as good as a copy."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
