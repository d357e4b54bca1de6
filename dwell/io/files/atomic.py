"""Outputs appear whole or not at all, and never in place of a person's work."""

import contextlib
import fcntl
import glob
import itertools
import os
import shutil
import signal
import threading
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dwell.errors import InputError
from dwell.io.files.litter import UNFINISHED_NAME, is_litter
from dwell.io.files.ownership import FOLDER_MARK, check_replaceable, claim, files_under, is_unedited_output
from dwell.processes import is_alive

ABANDONED_AFTER_SECONDS = 24 * 3600
UNFINISHED = "UNFINISHED.txt"
_UNFINISHED_NOTE = "Dwell was stopped while it replaced these files: some are old. Give the same command again."


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


# Folders being written, each with the name that it will have. Their files are claimed together at the end.
_unfinished: dict[Path, Path] = {}


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C, a hang-up or a plain `kill` takes effect when the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = {number: signal.signal(number, lambda number, _: received.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


def _swap_in(partial: Path, path: Path) -> None:
    """The old folder is moved aside before it is emptied, so that no half of it keeps its name."""
    old = partial.with_name(f"{partial.name}-old")
    with _uninterrupted():
        if os.path.lexists(path):
            os.replace(path, old)
        os.replace(partial, path)
    _remove(old)


def _this_host() -> str:
    return str(zlib.crc32(os.uname().nodename.encode()))


def _clear_abandoned(folder: Path, pattern: str) -> None:
    """What killed processes left. Another command may be writing beside this one, and on another host."""
    for path in folder.glob(pattern):
        with contextlib.suppress(OSError):
            if not (name := UNFINISHED_NAME.fullmatch(path.name)):
                continue
            is_local = name["host"] in (None, _this_host())
            is_dead = is_local and not (name["host"] and is_alive(int(name["process"])))
            if is_dead or (not is_local and time.time() - path.lstat().st_mtime > ABANDONED_AFTER_SECONDS):
                _remove(path)


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Commands that share a folder move their files in one after the other."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):  # Not every file system has locks.
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def _partial_beside(path: Path) -> Iterator[Path]:
    """A hidden name to write to. Errors name `path` instead, and what killed processes left for it is cleared."""
    prefix = f".{path.name[:60]}.partial-"
    partial = path.with_name(f"{prefix}{os.getpid()}-on-{_this_host()}")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        _clear_abandoned(path.parent, f"{glob.escape(prefix)}*")
        _remove(partial)
        yield partial
    except OSError as error:
        if error.filename is None or str(error.filename).startswith(str(partial)):
            error.filename = str(path)
        raise
    finally:
        _remove(partial)


@contextmanager
def _filling(partial: Path, path: Path) -> Iterator[None]:
    """Make the folder `partial`, whose files will lie under `path`."""
    partial.mkdir()
    _unfinished[partial] = path
    try:
        yield
    finally:
        del _unfinished[partial]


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
    if not _unfinished.keys().isdisjoint(path.parents):  # Nobody sees it before its folder is whole.
        path.parent.mkdir(parents=True, exist_ok=True)
        yield path
        return
    with _partial_beside(path) as partial:
        yield partial
        check_replaceable([path])
        claim(path.parent, [(partial, path.name)])
        os.replace(partial, path)


@contextmanager
def atomic_folder(path: Path, old_goes_to: Path | None = None) -> Iterator[Path]:
    """A name to write a whole folder to. The folder that it replaces is removed, or moved to `old_goes_to`."""
    path = Path(os.path.abspath(path))
    if path.is_file():
        raise InputError(path, None, "is a file", "Name a folder for the output")
    replaced = [] if old_goes_to else [path]
    check_replaceable(replaced)
    with _partial_beside(path) as partial:
        with _filling(partial, path):
            (partial / FOLDER_MARK).touch()
            yield partial
        claim(partial, ((file, str(file.relative_to(partial))) for file in files_under(partial)))
        check_replaceable(replaced)  # Someone may have been at work on it meanwhile.
        with _uninterrupted():
            if old_goes_to:
                os.replace(path, old_goes_to)
            _swap_in(partial, path)


def _move_in(partial: Path, folder: Path, outdated: Iterable[Path]) -> None:
    moves = {file: folder / file.relative_to(partial) for file in sorted(partial.rglob("*")) if file.is_file()}
    check_replaceable(moves.values())
    for parent, files in itertools.groupby(sorted(moves, key=lambda file: file.parent), lambda file: file.parent):
        target = folder / parent.relative_to(partial)
        target.mkdir(parents=True, exist_ok=True)
        claim(target, ((file, file.name) for file in files))
        _clear_abandoned(target, ".?*.partial-[0-9]*")
    with _uninterrupted():
        write_lines(folder / UNFINISHED, [_UNFINISHED_NOTE])
        for file in set(outdated) - set(moves.values()):
            if is_unedited_output(file):
                file.unlink()
        for file, target in moves.items():
            shutil.move(file, target)
        (folder / UNFINISHED).unlink(missing_ok=True)


@contextmanager
def atomic_files(folder: Path, outdated: Iterable[Path] = ()) -> Iterator[Path]:
    """A name to write files under. They join whatever else `folder` holds, all together, when the block ends.

    Of Dwell's `outdated` files, those that are not written again are removed: they would pass for new ones.
    """
    with _partial_beside(folder / "files") as partial:
        try:
            with _filling(Path(os.path.abspath(partial)), Path(os.path.abspath(folder))):
                yield partial
            with _alone_in(folder):
                _move_in(partial, folder, outdated)
        except OSError as error:
            error.filename = error.filename or str(folder)
            raise


def name_for_old(path: Path) -> Path:
    """The first of `NAME.old-1`, `NAME.old-2` and so on that is free."""
    names = (path.with_name(f"{path.name}.old-{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def final_path(path: Path) -> Path:
    """Where a file will be, once any unfinished folder around it is in place."""
    path = Path(os.path.abspath(path))
    for folder in path.parents:
        if folder in _unfinished:
            return _unfinished[folder] / path.relative_to(folder)
    return path


def write_lines(path: Path, lines: Iterable[str]) -> None:
    # A message may quote a file's name that is not Unicode.
    with atomic_path(path) as partial, open(partial, "w", encoding="utf-8", errors="replace", newline="\n") as out:
        out.writelines(f"{line}\n" for line in lines)


def write_unclaimed(path: Path, text: str) -> None:
    """For a record of Dwell's own, which a person may edit and the next run replaces all the same."""
    with _partial_beside(path) as partial:
        partial.write_text(text, encoding="utf-8")
        os.replace(partial, path)


def link_or_copy(source: Path | str, target: Path | str) -> None:
    """Outputs are never changed in place, so a hard link is as good as a copy."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def link_tree(source: Path, target: Path, but: tuple[str, ...] = ()) -> None:
    """Give `target` the files under `source`, without hidden ones, litter, and the suffixes in `but`."""

    def left_out(folder: str, names: list[str]) -> list[str]:
        return [name for name in names if name.startswith(".") or name.endswith(but) or is_litter(name)]

    shutil.copytree(source, target, copy_function=link_or_copy, dirs_exist_ok=True, ignore=left_out)
