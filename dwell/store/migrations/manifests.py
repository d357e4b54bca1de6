"""model.json of older formats."""

from pathlib import Path
from typing import Any

from dwell.errors import excerpt
from dwell.io.files.array_folders import checking, read_arrays
from dwell.io.files.ownership import is_as_written, listed_names
from dwell.io.files.tables import read_json
from dwell.io.files.text import read_text
from dwell.store.folder_check import LEXICONS, damaged

# In a folder with no checksums of its own, nothing else would show that these were changed.
_UNGUARDED = (*LEXICONS, "lang/lang.json", "graph/lang.json", "graph/options.json", "graph/lm.arpa.gz")
_LATER_KEYS: dict[str, Any] = {
    "tuned": True,
    "refine": False,
    "usual_uncertainty": None,
    "calibration": {},
    "checksums": {},
}


def _check_lexicon_against_graph(folder: Path) -> None:
    """The graph has every word that can be recognised. A lexicon that was cut short lacks some."""
    texts = [read_text(folder / name) for name in LEXICONS if (folder / name).exists()]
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
        raise damaged(folder, LEXICONS[0], f"is cut short: it lacks {excerpt(lacking[0])}, which the model has")
    if not all(text.endswith(" .\n") for text in texts):
        raise damaged(folder, LEXICONS[0], "is cut short")


def _check_without_checksums(folder: Path, names: list[str]) -> None:
    recorded = listed_names(folder).intersection(_UNGUARDED, names)
    for name in sorted(recorded):
        if not is_as_written(folder, name):
            raise damaged(folder, name)
    if LEXICONS[0] not in recorded:
        _check_lexicon_against_graph(folder)


def search_keys_of_today(keys: dict[str, Any]) -> dict[str, Any]:
    """Before format 4, systems were tuned when MBSDA's limits cut almost nothing. Today's would change their words."""
    return keys if "count_paths" in keys else keys | {"count_paths": True, "definite_segments": False}


def manifest_of_today(folder: Path, saved: dict[str, Any]) -> dict[str, Any]:
    """A folder from before the checksums is checked here, against its other files."""
    if "checksums" not in saved:
        _check_without_checksums(folder, saved["files"])
    return _LATER_KEYS | saved | {"search": search_keys_of_today(saved["search"])}
