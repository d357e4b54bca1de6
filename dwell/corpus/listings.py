"""Corpora that list their transcripts in tables: LibriSpeech's `*.trans.txt` and Common Voice's `*.tsv`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.errors import InputError
from dwell.io.files.spreadsheets import table_rows
from dwell.io.files.tables import read_table
from dwell.io.files.text import read_lines

# Common Voice's read and spontaneous speech: the folder of recordings, and the columns that name one and give its text.
_COLUMNS = {"clips": ("path", "sentence"), "audios": ("audio_file", "transcription")}
CLIPS_FOLDERS = tuple(_COLUMNS)
_COMMON_VOICE_PARTS = ("validated.tsv", "train.tsv", "dev.tsv", "test.tsv")
_DOUBTED_BY_COMMON_VOICE = ("invalidated.tsv", "other.tsv", "reported.tsv")


class Listed(NamedTuple):
    stem: Path  # The recording without its suffix, since people convert a corpus's audio and keep its tables.
    speaker: str
    text: str
    table: Path


def librispeech_rows(files: Sequence[Path], encoding: str) -> Iterator[Listed]:
    for table in (file for file in files if file.name.endswith(".trans.txt")):
        for key, text in read_table(table, encoding).items():
            yield Listed(table.parent / key, key.split("-")[0], text, table)


def _clips_folders(table: Path) -> list[str]:
    return [name for name in CLIPS_FOLDERS if (table.parent / name).is_dir()]


def is_common_voice_table(path: Path) -> bool:
    return path.suffix == ".tsv" and path.is_file() and bool(_clips_folders(path))


def common_voice_tables(files: Sequence[Path]) -> list[Path]:
    """The tables beside a folder of clips. Clips that listeners have not accepted are not trained on."""
    tables = [file for file in files if file.suffix == ".tsv" and _clips_folders(file)]
    parts = [table for table in tables if table.name in _COMMON_VOICE_PARTS]
    others = [table for table in tables if table.name not in _DOUBTED_BY_COMMON_VOICE]
    return parts or [table for table in others if not table.name.startswith("ss-reported")]


def common_voice_rows(table: Path, encoding: str) -> Iterator[Listed]:
    """Nothing, if the table has other columns."""
    for folder in _clips_folders(table):
        file_column, text_column = _COLUMNS[folder]
        lines = read_lines(table, encoding, keep_tabs=True)
        for number, row in table_rows(table, lines, {file_column, text_column}.issubset):
            if not row.get(file_column):
                raise InputError(table, number, f"the row has no {file_column}", "Complete the row, or remove it")
            name = Path(row[file_column].replace("\\", "/")).stem
            text = row.get(text_column, "")
            if text or folder == "clips":  # Spontaneous speech is listed before anyone has transcribed it.
                yield Listed(table.parent / folder / name, row.get("client_id", ""), text, table)
