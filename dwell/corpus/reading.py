"""Read a corpus of any kind."""

from collections.abc import Container, Iterable
from pathlib import Path

from dwell.corpus.files import all_files, files_beside
from dwell.corpus.listings import is_common_voice_table
from dwell.corpus.utterances import Corpus, InputOptions, TierChoice
from dwell.errors import InputError


def is_corpus(path: Path) -> bool:
    """As against a single recording."""
    return path.is_dir() or is_common_voice_table(path)


def is_data_dir(path: Path) -> bool:
    return any((path / name).is_file() for name in ("wav.scp", "feats.scp"))


def corpus_files(path: Path, but: Iterable[Path] = ()) -> list[Path]:
    """All that a corpus other than a data directory may be read from."""
    if is_corpus(path):
        return all_files(path if path.is_dir() else path.parent, but)
    return files_beside(path)


def read_corpus(
    path: Path,
    options: InputOptions,
    known: Container[str] = (),
    typed_in: Path | None = None,
    transcribed: bool = True,
    speaker_first: bool = False,
    remembered: TierChoice | None = None,
) -> Corpus:
    """Faults are collected, not raised. `known` words are no speakers' labels. A model has `remembered` tiers."""
    if not path.is_dir() and not path.is_file():
        remedy = "Name a Kaldi data directory, a folder of recordings, a table of Common Voice, or one recording"
        raise InputError(path, None, "is not a folder or a file", remedy)
    # Transcribing one file needs neither reader, and should start quickly.
    if is_data_dir(path):
        from dwell.corpus.kaldi import scan_data_dir

        return scan_data_dir(path, options, typed_in, with_text=transcribed)
    from dwell.corpus.folders import FolderReader

    return FolderReader(path, transcribed, options, known, remembered or TierChoice()).read(speaker_first)
