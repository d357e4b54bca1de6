"""Check every file of a model folder, so that damage shows when it is opened and not in its results."""

from collections.abc import Collection, Mapping
from pathlib import Path

from dwell.errors import InputError
from dwell.io.files.array_folders import checksum_of_rest, read_arrays
from dwell.io.files.tables import read_json

_REMEDY = "Copy the whole model folder again"
LEXICONS = ("lang/lexiconp.txt", "graph/lexiconp.txt")


def _checksum(file: Path) -> int:
    with open(file, "rb") as content:
        return checksum_of_rest(content)


def checksums(folder: Path, names: Collection[str]) -> dict[str, int]:
    """The checksums of all but the arrays, whose checksums are in their manifests."""
    return {name: _checksum(folder / name) for name in names if not name.endswith(".npy")}


def damaged(folder: Path, name: str, cause: str = "is damaged, or was edited") -> InputError:
    remedy = f"{_REMEDY}. To change words, give them as another lexicon" if name in LEXICONS else _REMEDY
    return InputError(folder / name, None, cause, remedy)


def check_present(folder: Path, names: Collection[str]) -> None:
    for name in names:
        if not (folder / name).is_file():
            raise InputError(folder / name, None, "is missing", _REMEDY)


def check_checksums(folder: Path, expected: Mapping[str, int]) -> None:
    for name, checksum in checksums(folder, expected).items():
        if checksum != expected[name]:
            raise damaged(folder, name)


def check_arrays(part: Path) -> None:
    """Check a part of a model that is not going to be read."""
    for manifest in sorted(part.glob("[!.]*.json")):
        settings = read_json(manifest)
        if isinstance(settings, dict) and "arrays" in settings:
            read_arrays(manifest, mapped=True)
