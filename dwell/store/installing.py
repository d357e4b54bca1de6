"""Put a trained model where the user wants it. No model of theirs is lost."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path

from dwell.errors import InputError
from dwell.io.files.atomic import atomic_folder, link_tree, name_for_old
from dwell.io.files.ownership import FOLDER_MARK, check_replaceable, check_writable, is_overwriting, users_files
from dwell.store.model_folder import is_model_folder

log = logging.getLogger(__name__)


def check_place_for_model(as_typed: Path, beside: Iterable[Path]) -> None:
    """The paths `beside` it are the command's other inputs and outputs."""
    model = Path(os.path.abspath(as_typed))
    if not model.is_file() and (is_overwriting() or not is_model_folder(model)):
        check_replaceable([model])
    if model.is_file() or any(Path(os.path.abspath(path)).is_relative_to(model) for path in beside):
        cause = "is a file, or holds the corpus or --aligned"
        raise InputError(as_typed, None, cause, "Name a folder for the model alone")
    check_writable([model])


def _is_plain_copy(model: Path, trained: Path) -> bool:
    is_same = (model / "model.json").read_bytes() == (trained / "model.json").read_bytes()
    return is_same and (model / FOLDER_MARK).exists() and not users_files(model)


def install_model(trained: Path, as_typed: Path) -> None:
    """Another model that is there moves aside, unless it is to be overwritten."""
    model = Path(os.path.abspath(as_typed))
    old = None
    if is_model_folder(model) and not is_overwriting() and not _is_plain_copy(model, trained):
        old = name_for_old(model)
    with atomic_folder(model, old_goes_to=old) as partial:
        link_tree(trained, partial)
    if old:
        shown = model if as_typed.is_absolute() else Path(os.path.relpath(model))
        log.warning("the model that was in %s is now in %s", shown, shown.with_name(old.name))
