"""The files of a corpus folder, and the ids that their names give."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from dwell.errors import InputError
from dwell.io.audio.containers import looks_like_media
from dwell.io.files.litter import is_litter, is_unfinished
from dwell.io.files.locations import as_text

_TOOLS_FOLDERS = (".git", ".venv", ".snakemake")


def all_files(folder: Path, but: Iterable[Path] = ()) -> list[Path]:
    """Links are followed, once each. Left out are tools' folders, litter, and what Dwell has half written."""
    files = list[Path]()
    seen = set(map(os.path.realpath, [folder, *but]))

    def refuse(error: OSError) -> None:
        raise InputError(error.filename, None, f"cannot be listed: {error.strerror}", "Check its permissions")

    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        # A folder goes by its own name rather than by that of a link beside it.
        listed = sorted(folders, key=lambda name: (Path(parent, name).is_symlink(), name))
        folders[:] = []
        for name in listed:
            is_wanted = name not in _TOOLS_FOLDERS and not is_litter(name) and not is_unfinished(name)
            if is_wanted and (real := os.path.realpath(Path(parent, name))) not in seen:
                seen.add(real)
                folders.append(name)
        files += [Path(parent, name) for name in names if not is_litter(name)]
    return sorted(files)


def files_beside(file: Path) -> list[Path]:
    """Those of its folder, itself included."""
    return sorted(path for path in file.parent.iterdir() if path.is_file() and not is_litter(path.name))


def audio_files(folder: Path) -> list[Path]:
    return list(filter(looks_like_media, all_files(folder))) if folder.is_dir() else []


def comparable(path: Path | str) -> str:
    return unicodedata.normalize("NFC", os.fspath(path))


def stem_of(file: Path) -> str:
    """Its whole path, but for the suffix."""
    return comparable(file.with_suffix(""))


def as_key(name: str) -> str:
    """One field of a table, whatever the name holds."""
    text = comparable(as_text(name))
    if not text.isprintable():
        text = "".join(
            " " if unicodedata.category(character) in ("Cc", "Cs") or character in "\u200b\ufeff" else character
            for character in text
        )
    return "_".join(text.split()) or "_"


def keys_for(files: Sequence[Path]) -> list[str]:
    """Each file's name without its suffix, or as much more of its path as tells it from the others."""
    keys = [as_key(file.stem) for file in files]
    for depth in range(1, max((len(file.parts) for file in files), default=0) + 1):
        counts = Counter(keys)
        keys = [
            key if counts[key] == 1 else as_key("-".join(file.parts[-depth:]).lstrip("/-"))
            for key, file in zip(keys, files, strict=True)
        ]
    counts = Counter(keys)
    return [key if counts[key] == 1 else f"{key}-{index}" for index, key in enumerate(keys)]
