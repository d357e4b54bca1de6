"""Read a corpus of any kind."""

from collections.abc import Container
from pathlib import Path

from dwell.corpus.folders import read_folder
from dwell.corpus.kaldi import scan_data_dir
from dwell.corpus.utterances import Corpus, InputOptions
from dwell.errors import InputError


def is_corpus(path: Path) -> bool:
    """As against a single recording."""
    return path.is_dir() or (path.suffix == ".tsv" and path.is_file() and (path.parent / "clips").is_dir())


def is_data_dir(path: Path) -> bool:
    return any((path / name).is_file() for name in ("wav.scp", "feats.scp"))


def read_corpus(
    path: Path,
    options: InputOptions,
    known: Container[str] = (),
    typed_in: Path | None = None,
    transcribed: bool = True,
    speaker_first: bool = False,
) -> Corpus:
    """Faults are collected, not raised. `known` words settle a legacy encoding."""
    if not is_corpus(path):
        remedy = "Name a Kaldi data directory, a folder of recordings, or a table of Common Voice"
        raise InputError(path, None, "is not a folder", remedy)
    if is_data_dir(path):
        return scan_data_dir(path, options, known, typed_in, with_text=transcribed)
    return read_folder(path, transcribed, options, known, speaker_first)
