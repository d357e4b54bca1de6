"""Check every file of a model folder, so that damage shows when it is opened and not in its results."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from dwell.errors import InputError, excerpt
from dwell.io.files.array_folders import checking, checksum_of_rest, read_arrays
from dwell.io.files.ownership import is_as_written, listed_names
from dwell.io.files.tables import read_json
from dwell.io.files.text import read_text

_REMEDY = "Copy the whole model folder again"
_LEXICONS = ("lang/lexiconp.txt", "graph/lexiconp.txt")
# In a folder with no checksums of its own, nothing else would show that these were changed.
_UNGUARDED = (*_LEXICONS, "lang/lang.json", "graph/lang.json", "graph/options.json", "graph/lm.arpa.gz")


def _checksum(file: Path) -> int:
    with open(file, "rb") as content:
        return checksum_of_rest(content)


def checksums(folder: Path, names: Collection[str]) -> dict[str, int]:
    """The checksums of all but the arrays, whose checksums are in their manifests."""
    return {name: _checksum(folder / name) for name in names if not name.endswith(".npy")}


def _damaged(folder: Path, name: str, cause: str = "is damaged, or was edited") -> InputError:
    remedy = f"{_REMEDY}. To change words, give them as another lexicon" if name in _LEXICONS else _REMEDY
    return InputError(folder / name, None, cause, remedy)


def _check_lexicon_against_graph(folder: Path) -> None:
    """The graph has every word that can be recognised. A lexicon that was cut short lacks some."""
    texts = [read_text(folder / name) for name in _LEXICONS if (folder / name).exists()]
    headwords = {line.partition("\t")[0] for text in texts for line in text.split("\n")}
    with checking(folder / "lang/lang.json"):
        settings = read_json(folder / "lang/lang.json")
        needed = [*settings.get("guessed", ()), *settings.get("phrases", ())]
        is_extended_on_demand = settings["automatic"]
    if not is_extended_on_demand:
        manifest = folder / "graph/graph.json"
        with checking(manifest):
            needed += read_arrays(manifest, mapped=True)[1]["words"].tobytes().decode().split("\n")
    if lacking := [word for word in needed if word not in headwords]:
        raise _damaged(folder, _LEXICONS[0], f"is cut short: it lacks {excerpt(lacking[0])}, which the model has")
    if not all(text.endswith(" .\n") for text in texts):
        raise _damaged(folder, _LEXICONS[0], "is cut short")


def check_files(folder: Path, manifest: Mapping[str, Any]) -> None:
    """All but the arrays. Folders from before the checksums are checked against their other files."""
    names = manifest["files"]
    for name in names:
        if not (folder / name).is_file():
            raise InputError(folder / name, None, "is missing", _REMEDY)
    if "checksums" in manifest:
        for name, checksum in checksums(folder, names).items():
            if checksum != manifest["checksums"][name]:
                raise _damaged(folder, name)
        return
    recorded = listed_names(folder).intersection(_UNGUARDED, names)
    for name in sorted(recorded):
        if not is_as_written(folder, name):
            raise _damaged(folder, name)
    if _LEXICONS[0] not in recorded:
        _check_lexicon_against_graph(folder)


def check_arrays(part: Path) -> None:
    """Check a part of a model that is not going to be read."""
    for manifest in sorted(part.glob("[!.]*.json")):
        settings = read_json(manifest)
        if isinstance(settings, dict) and "arrays" in settings:
            read_arrays(manifest, mapped=True)
