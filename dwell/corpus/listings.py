"""Corpora that list their transcripts in tables: LibriSpeech's `*.trans.txt` and Common Voice's `*.tsv`."""

from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.errors import InputError
from dwell.io.spreadsheets import table_rows
from dwell.io.tables import read_table
from dwell.io.text import read_lines

_COMMON_VOICE_PARTS = ("validated.tsv", "train.tsv", "dev.tsv", "test.tsv")
_DOUBTED_BY_COMMON_VOICE = ("invalidated.tsv", "other.tsv", "reported.tsv")


class Listed(NamedTuple):
    stem: Path  # The recording without its suffix, since people convert a corpus's audio and keep its tables.
    speaker: str
    text: str
    table: Path


def librispeech_rows(files: Sequence[Path], encoding: str, known: Container[str]) -> Iterator[Listed]:
    for table in (file for file in files if file.name.endswith(".trans.txt")):
        for key, text in read_table(table, encoding, known).items():
            yield Listed(table.parent / key, key.split("-")[0], text, table)


def common_voice_tables(files: Sequence[Path]) -> list[Path]:
    """The tables beside a `clips` folder. Clips that listeners have not accepted are not trained on."""
    tables = [file for file in files if file.suffix == ".tsv" and (file.parent / "clips").is_dir()]
    usual = [table for table in tables if table.name in _COMMON_VOICE_PARTS]
    return usual or [table for table in tables if table.name not in _DOUBTED_BY_COMMON_VOICE]


def common_voice_rows(table: Path, encoding: str, known: Container[str]) -> Iterator[Listed]:
    """Nothing, if the table has no `path` and `sentence` columns."""
    for number, row in table_rows(read_lines(table, encoding, known, keep_tabs=True), {"path", "sentence"}):
        if not row.get("path"):
            raise InputError(table, number, "the row has no path", "Complete the row, or remove it")
        name = Path(row["path"].replace("\\", "/")).stem
        yield Listed(table.parent / "clips" / name, row.get("client_id", ""), row.get("sentence", ""), table)
