"""A pretrained CTC model as MODEL. It is made into a model folder once, in the cache."""

import hashlib
import os
from pathlib import Path

from dwell.compiled.cache import cache_home
from dwell.features.encoders.fetching import CONFIG, HUB_NAME
from dwell.io.files.array_folders import FORMAT_VERSION
from dwell.store.model_folder import is_model_folder

CONVERSION = 1  # Raise it to have every model converted again.


def is_pretrained(given: Path, typed_in: Path = Path()) -> bool:
    """A folder of the transformers library, or a name on the hub. A mistyped path is never sent there."""
    path = typed_in / given
    if path.exists():
        return (path / CONFIG).is_file() and not is_model_folder(path)
    return bool(HUB_NAME.fullmatch(str(given))) and not (typed_in / given.parts[0]).exists()


def _identity(folder: Path) -> list[object]:
    files = (file for file in sorted(folder.iterdir()) if file.is_file())
    return [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files]


def model_folder_for(given: Path, language: str = "", typed_in: Path = Path()) -> Path:
    """Any other folder is returned as it is. The `language` chooses among a model's adapters."""
    path = typed_in / given
    if not is_pretrained(given, typed_in):
        return path
    source = os.path.abspath(path) if path.exists() else str(given)
    identity = [source, FORMAT_VERSION, CONVERSION, *(_identity(path) if path.exists() else ())]
    place = cache_home() / "models" / hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
    for_any_language = place / "any" / Path(source).name
    for_this_language = place / f"for-{language.encode().hex()}" / Path(source).name
    if not (is_model_folder(for_any_language) or is_model_folder(for_this_language)):
        from dwell.store.converting import convert

        convert(source, language, for_any_language, for_this_language)
    return for_any_language if is_model_folder(for_any_language) else for_this_language
