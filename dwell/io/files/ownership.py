"""Which files Dwell wrote. No other file is replaced or removed, and none that was edited since.

A folder's ledger has a line for each file written into it: a digest of the content, and the relative name. Lines
are only added, and before the file appears, so neither a kill nor a second process can leave a file unclaimed.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from dwell.errors import DwellError, InputError
from dwell.io.files.litter import is_litter, is_unfinished
from dwell.messages import setting

LEDGER = ".dwell-written"
FOLDER_MARK = ".dwell"  # In a folder that Dwell made whole, and may replace whole.
_BOOKKEEPING = (LEDGER, FOLDER_MARK, ".snakemake_timestamp")
_DIGEST_LENGTH = 24
_MOST_SHOWN = 5
_overwriting = False
_ledgers: dict[Path, tuple[tuple[int, int], set[str]]] = {}


def allow_overwriting() -> None:
    """What --overwrite asks for, for the rest of the process."""
    global _overwriting
    _overwriting = True


def is_overwriting() -> bool:
    return _overwriting


def _line(file: Path, name: str) -> str:
    with open(file, "rb") as content:
        return f"{hashlib.file_digest(content, 'sha256').hexdigest()[:_DIGEST_LENGTH]} {quote(os.fsencode(name))}"


def _stamp(ledger: Path) -> tuple[int, int]:
    status = ledger.stat()
    return status.st_size, status.st_mtime_ns


def _whole_entry(line: str) -> str:
    """A full disk can tear a line, and the next one is then written onto its stump."""
    head, _, name = line.rpartition(" ")
    return f"{head[-_DIGEST_LENGTH:]} {name}"


def _lines(folder: Path) -> set[str]:
    """The lines of a folder's ledger. They are kept between calls, because a folder of TextGrids asks once for each."""
    ledger = folder.absolute() / LEDGER
    if not ledger.is_file():
        return set()
    stamp = _stamp(ledger)
    if ledger not in _ledgers or _ledgers[ledger][0] != stamp:
        _ledgers[ledger] = stamp, set(map(_whole_entry, ledger.read_text("latin-1").splitlines()))
    _, lines = _ledgers[ledger]
    return lines


def claim(folder: Path, files: Iterable[tuple[Path, str]]) -> None:
    """Record the content of files, each beside the name that it will have under `folder`."""
    known = _lines(folder)
    ledger = folder.absolute() / LEDGER
    new = [line for file, name in files if (line := _line(file, name)) not in known]
    with open(ledger, "a", encoding="ascii") as out:
        out.write("".join(f"{line}\n" for line in new))
    known.update(new)
    _ledgers[ledger] = _stamp(ledger), known


def listed_names(folder: Path) -> set[str]:
    """The names of the files that Dwell wrote under `folder`."""
    return {os.fsdecode(unquote_to_bytes(line.rpartition(" ")[2])) for line in _lines(folder)}


def is_as_written(folder: Path, name: str) -> bool:
    """Whether a file at any depth under `folder` holds what its ledger says."""
    return (folder / name).is_file() and _line(folder / name, name) in _lines(folder)


def is_listed(file: Path) -> bool:
    """Whether Dwell ever wrote a file of this name here."""
    ending = f" {quote(os.fsencode(file.name))}"
    return any(line.endswith(ending) for line in _lines(file.parent))


def is_unedited_output(file: Path) -> bool:
    return is_as_written(file.parent, file.name)


def _entries(folder: Path) -> list[Path]:
    """Without litter, and without what a killed process left half written."""
    return [path for path in sorted(folder.iterdir()) if not is_litter(path.name) and not is_unfinished(path.name)]


def files_under(folder: Path) -> Iterator[Path]:
    for path in _entries(folder):
        if path.is_dir() and not path.is_symlink():
            yield from files_under(path)
        elif path.name not in _BOOKKEEPING:
            yield path


def users_files(path: Path) -> list[Path]:
    """What would be lost with `path`."""
    if not path.is_dir():
        return [path] if path.is_file() and path.stat().st_size and not is_unedited_output(path) else []
    if not (path / LEDGER).exists():
        return []  # Format 1 kept no ledger.
    return [
        file
        for file in files_under(path)
        if not is_as_written(path, str(file.relative_to(path))) and not is_unedited_output(file)
    ]


def check_replaceable(paths: Iterable[Path]) -> None:
    """Refuse outputs that would take the place of a person's work. Call it before the work begins."""
    lost = []
    for path in paths:
        if path.is_dir() and _entries(path) and not (path / FOLDER_MARK).exists():
            raise InputError(path, None, "exists and was not made by Dwell", "Name another folder for the output")
        if not _overwriting:
            lost += users_files(path)
    if lost:
        more = f" and {len(lost) - _MOST_SHOWN} more" if len(lost) > _MOST_SHOWN else ""
        raise DwellError(
            f"{', '.join(map(str, lost[:_MOST_SHOWN]))}{more}: not written by Dwell, or edited since, and would be "
            f"replaced. Name another folder or file for the output, or give {setting('overwrite', 'true')}."
        )


def check_writable(outputs: Iterable[Path]) -> None:
    """Refuse outputs that could not be written. Call it before the work begins."""
    remedy = "Change its permissions, or name another place for the output"
    folders = set()
    for output in outputs:
        if output.exists() and not os.access(output, os.W_OK):
            raise InputError(output, None, "is read-only", remedy)
        folders.add(Path(os.path.abspath(output)).parent)
    for folder in sorted(folders):
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(nearest, None, "is a file, not a folder", "Name another place for the output")
        try:
            tempfile.TemporaryFile(dir=nearest).close()  # Permissions do not show a read-only disk.
        except OSError as error:
            raise InputError(nearest, None, f"cannot be written to: {error.strerror}", remedy) from None
