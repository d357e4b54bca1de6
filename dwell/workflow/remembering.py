"""A work directory keeps its last run's settings, so that a later run need give only what it changes."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from dwell.errors import DwellError, InputError
from dwell.io.files.atomic import write_unclaimed
from dwell.io.files.locations import as_text
from dwell.workflow.settings import Settings, checked, read_yaml

SETTINGS_FILE = Path("exp/settings.yaml")
FILE_KEYS = ("lexicon", "lm", "lm_text", "extra_text", "rescore_lm", "digraphs")
SOUND_KEYS = ("noises", "rooms")
STARTING_KEYS = ("from_model", "untranscribed", "alignments")
_PATH_KEYS = ("train", "dev", "test", "source", "systems", "encoder", *STARTING_KEYS, *SOUND_KEYS, *FILE_KEYS)
_CORPUS_KEYS = ("train", "corpus", "source")
_FOR_ONE_RUN = ("overwrite", "allow_pipes")  # A work directory may be someone else's.
# Giving the one takes back the other, which would win or be refused beside it.
_RIVALS = {"lm_text": "lm", "lexicon": "digraphs", "digraphs": "lexicon"}
_HEADING = """\
# The settings of the last run in this work directory. A run that names no corpus starts from them.
# A relative path counts from the folder in which it was typed.
"""


class RunSettings(NamedTuple):
    values: Settings
    typed_in: dict[str, Path]  # For each key that may hold a path.
    are_remembered: bool = False


def _names_a_corpus(values: Mapping[str, Any]) -> bool:
    return any(values.get(key) for key in _CORPUS_KEYS)


def _lasting(values: Settings) -> Settings:
    return {key: value for key, value in values.items() if key not in _FOR_ONE_RUN}


def _after_a_move(folder: Path, old_work: Path, value: str) -> Path:
    """Where a folder is now. The work directory may have been moved alone, or together with it."""
    moved_along = Path(os.path.normpath(Path.cwd() / os.path.relpath(folder, old_work)))
    if folder.is_relative_to(old_work):
        return moved_along

    def holds_it(place: Path) -> bool:
        return any((place / name).exists() for name in (value, *value.split(",")))

    return moved_along if holds_it(moved_along) and not holds_it(folder) else folder


def read_remembered() -> RunSettings | None:
    """From the work directory, which is the current one."""
    if not SETTINGS_FILE.exists():
        return None
    path = SETTINGS_FILE.absolute()
    stored = read_yaml(path)
    try:
        values = _lasting(checked(stored["settings"], f" in {path}"))
        old_work = Path(stored["work_directory"])
        folders = {key: Path(stored["typed_in"].get(key, old_work)) for key in _PATH_KEYS if key in values}
    except (KeyError, TypeError, AttributeError):
        raise InputError(path, None, "is damaged", "Give the run's settings again, with its corpus") from None
    typed_in = {key: _after_a_move(folder, old_work, values[key]) for key, folder in folders.items()}
    return RunSettings(values, typed_in, are_remembered=True)


def remember(settings: RunSettings) -> None:
    values = {key: value for key, value in _lasting(settings.values).items() if value != ""}
    stored = {
        "settings": values,
        "typed_in": {key: as_text(str(folder)) for key, folder in settings.typed_in.items() if key in values},
        "work_directory": as_text(os.getcwd()),
    }
    write_unclaimed(SETTINGS_FILE, _HEADING + yaml.safe_dump(stored, allow_unicode=True, sort_keys=False, width=1000))


def settle(defaults: Settings, given: Mapping[str, Any], typed_in: Path) -> RunSettings:
    """`given` lies over the remembered settings, if it names no corpus and they do. `key=` takes a setting back."""
    last = None if _names_a_corpus({**defaults, **given}) else read_remembered()
    if last is None or not _names_a_corpus(last.values):
        last = RunSettings({}, {})
    taken_back = {*given, *(_RIVALS[key] for key, value in given.items() if key in _RIVALS and value)}
    kept = {key: value for key, value in last.values.items() if key not in taken_back or key in _CORPUS_KEYS}
    new = {key: value for key, value in given.items() if value is not None or isinstance(defaults.get(key), str)}
    if last.are_remembered:
        new = {key: value for key, value in new.items() if key not in _CORPUS_KEYS}
    folders = dict.fromkeys(_PATH_KEYS, typed_in) | {key: last.typed_in[key] for key in kept if key in last.typed_in}
    return RunSettings(checked(defaults | kept | new), folders, last.are_remembered)


def _holds_the_demo() -> bool:
    recordings = Path("exp/data/train/wav.scp")
    if not recordings.exists():
        return Path("data/demo").exists() and not Path("exp/data/train").exists()
    with open(recordings, "rb") as table:
        return b" data/demo/wav/" in table.readline()


def refuse_demo_over_results() -> None:
    """Also in a work directory from before the settings were kept."""
    if not any(Path("exp", name).exists() for name in ("lang", "lm", "data", "models")) or _holds_the_demo():
        return
    cause = f"{Path.cwd()} holds another corpus's results, and the demo would replace them"
    raise DwellError(f"{cause}. Give that run's settings again with --config, or name another --directory.")
