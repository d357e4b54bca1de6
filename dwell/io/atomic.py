"""Outputs appear whole or not at all, and never in place of a person's work."""

import glob
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dwell.errors import InputError
from dwell.io.ownership import FOLDER_MARK, check_replaceable, claim, files_under


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


# Folders being written, each with the name that it will have. Their files are claimed together at the end.
_unfinished: dict[Path, Path] = {}


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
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


def is_stream(path: Path) -> bool:
    """A terminal, a pipe or /dev/stdout, which can only be written to as it is."""
    return path.exists() and (not path.is_file() or str(path).startswith(("/dev/std", "/dev/fd/")))


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A name to write one file to."""
    if path.is_dir():
        raise InputError(path, None, "is a folder", "Name a file for the output")
    if is_stream(path):
        yield path
        return
    path = Path(os.path.abspath(path))
    alone = _unfinished.keys().isdisjoint(path.parents)
    with _replacing(path) as partial:
        yield partial
        if alone:
            check_replaceable([path])
            claim(path.parent, [(partial, path.name)])


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """A name to write a whole folder to."""
    path = Path(os.path.abspath(path))
    if path.is_file():
        raise InputError(path, None, "is a file", "Name a folder for the output")
    check_replaceable([path])
    with _replacing(path) as partial:
        _remove(partial)
        partial.mkdir()
        (partial / FOLDER_MARK).touch()
        _unfinished[partial] = path
        try:
            yield partial
        finally:
            del _unfinished[partial]
        claim(partial, ((file, str(file.relative_to(partial))) for file in files_under(partial)))
        check_replaceable([path])  # Someone may have been at work on it meanwhile.


def final_path(path: Path) -> Path:
    """Where a file will be, once any unfinished folder around it is in place."""
    path = Path(os.path.abspath(path))
    return next(
        (_unfinished[folder] / path.relative_to(folder) for folder in path.parents if folder in _unfinished), path
    )


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with atomic_path(path) as partial, open(partial, "w", encoding="utf-8", newline="\n") as out:
        out.writelines(f"{line}\n" for line in lines)


def link_or_copy(source: Path | str, target: Path | str) -> None:
    """Outputs are never changed in place, so a hard link is as good as a copy."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
