"""Digests of what Snakemake cannot see: the user's files, and the audio named in a table.

They are rule parameters, so a change reruns the rule. None holds an absolute path, so a move reruns nothing.
"""

import functools
import hashlib
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path

from dwell.corpus.reading import corpus_files, is_data_dir
from dwell.errors import DwellError
from dwell.io.audio.containers import MEDIA_SUFFIXES
from dwell.io.audio.pipes import named_files
from dwell.io.files.locations import Locator
from dwell.io.files.text import read_lines
from dwell.io.kaldi.wav_rows import read_wav_row

_TABLES = ("text", "wav.scp", "segments", "utt2spk", "spk2utt", "feats.scp", "utt2uniq", "frame_shift")
_ARCHIVE_PLACE = re.compile(r"(:\d+)?(\[.*\])?$")


@functools.cache
def file_digest(path: Path) -> str:
    if not path.is_file():
        return "missing"
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _named_files(table: Path, base: Path, encoding: str) -> Iterator[str]:
    """The files behind a wav.scp or feats.scp, including any that a pipe's command names."""
    locator = Locator(table, base)
    try:
        for _, line in read_lines(table, encoding):
            value, is_command, _ = read_wav_row(line.split(maxsplit=1)[-1])
            if is_command:
                names = named_files(value)
            else:
                names = [_ARCHIVE_PLACE.sub("", value) if ":" in value or value.endswith("]") else value]
            for name in names:
                yield from [os.path.abspath(file) for file in locator.find_all(name)] or [""]
    except DwellError:
        pass  # Validation explains it.


def _stamp(path: Path | str) -> bytes:
    try:
        status = os.stat(path)
    except OSError:
        return b"-"
    return f"{status.st_size} {status.st_mtime_ns};".encode() if stat.S_ISREG(status.st_mode) else b"-"


@functools.cache
def data_digest(folder: Path, base: Path, encoding: str) -> str:
    """A digest of a data directory's tables, and the size and time of each file that they name."""
    digest = hashlib.sha256(" ".join(file_digest(folder / name) for name in _TABLES).encode())
    table = folder / "wav.scp" if (folder / "wav.scp").exists() else folder / "feats.scp"
    files = list(_named_files(table, base, encoding))
    inside = os.path.join(os.getcwd(), "")
    digest.update(b"".join(map(_stamp, files)))
    # Prepared tables name files outside the work directory absolutely, so they are stale if those move.
    digest.update(os.fsencode("".join(name for name in files if name and not name.startswith(inside))))
    return digest.hexdigest()[:16]


@functools.cache
def tree_digest(corpus: Path) -> str:
    """A digest of a corpus's files. What a run writes among them is left out."""
    folder = corpus if corpus.is_dir() else corpus.parent
    here = Path.cwd()
    digest = hashlib.sha256()
    written = [here] if here != folder and here.is_relative_to(folder) else [here / "exp", here / "data" / "folder"]
    for path in corpus_files(corpus, but=written):
        if not path.name.startswith(".") or path.suffix in MEDIA_SUFFIXES:
            digest.update(os.fsencode(path.relative_to(folder)) + _stamp(path))
    return digest.hexdigest()[:16]


@functools.cache
def folder_digest(folder: Path) -> str:
    """A digest of the name, size and time of every file under a folder."""
    stamps = (os.fsencode(path.relative_to(folder)) + _stamp(path) for path in sorted(folder.rglob("[!.]*")))
    return hashlib.sha256(b"".join(stamps)).hexdigest()[:16]


def corpus_digest(path: Path, base: Path, encoding: str) -> str:
    """A digest of a corpus of any kind."""
    if is_data_dir(path):
        return data_digest(path, base, encoding)
    folder = path if path.is_dir() else path.parent
    # Prepared tables name files outside the work directory absolutely, so they are stale if those move.
    return f"{tree_digest(path)} {path.name * path.is_file()} {'' if folder.is_relative_to(Path.cwd()) else folder}"
