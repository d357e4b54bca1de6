"""Kaldi text tables (`key value` lines), TSV and JSON."""

import json
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dwell import limits
from dwell.errors import DwellError, InputError, excerpt, raise_all
from dwell.io.files.atomic import write_lines
from dwell.io.files.text import read_lines, read_text


class Row(NamedTuple):
    line: int
    value: str


def read_rows(
    path: Path,
    problems: list[DwellError],
    encoding: str = "",
    forgive_repeats: bool = False,
    longest_line: int = limits.LINE_CHARACTERS,
) -> dict[str, Row]:
    """A table's rows by key. Faults go to `problems`; of two rows with one key, the first is kept."""
    rows: dict[str, Row] = {}
    try:
        for number, line in read_lines(path, encoding, longest_line=longest_line):
            key, *value = line.split(maxsplit=1)
            key = unicodedata.normalize("NFC", key)
            if key not in rows:
                rows[key] = Row(number, "".join(value))
            elif not forgive_repeats or rows[key].value != "".join(value):
                cause = f"the key {excerpt(key)} is also on line {rows[key].line}"
                problems.append(InputError(path, number, cause, "Remove or rename one of the two"))
    except InputError as error:
        problems.append(error)
    return rows


def read_table(path: Path, encoding: str = "", longest_line: int = limits.LINE_CHARACTERS) -> dict[str, str]:
    problems: list[DwellError] = []
    rows = read_rows(path, problems, encoding, longest_line=longest_line)
    raise_all(problems)
    return {key: row.value for key, row in rows.items()}


def write_table(path: Path, table: Mapping[str, object]) -> None:
    """Code-point order is the byte order of UTF-8, which is Kaldi's C order."""
    rows = (f"{key} {table[key]}".rstrip() for key in sorted(table))
    write_lines(path, (row.replace("\n", " ").replace("\r", " ") for row in rows))  # One key, one line.


def write_json_rows(path: Path, table: Mapping[str, object]) -> None:
    write_table(path, {key: json.dumps(value, ensure_ascii=False, default=float) for key, value in table.items()})


def read_json_rows(path: Path) -> dict[str, Any]:
    """A row may hold all that is known of hours of speech."""
    return {key: json.loads(row) for key, row in read_table(path, longest_line=limits.DOCUMENT_CHARACTERS).items()}


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = " ".join(value.split())
    # A spreadsheet would run these as formulas, or read on to the next quotation mark.
    return f"'{text}" if text.startswith(("=", "+", "-", "@", '"')) else text


def write_tsv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    write_lines(path, ("\t".join(map(_cell, row)) for row in (header, *rows)))


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise InputError(path, None, f"cannot be read: {error.strerror}", "Restore it or make it again") from None
    except (ValueError, RecursionError):
        raise InputError(path, None, "is not valid JSON", "Restore it or make it again") from None


def read_users_json(path: Path) -> Any:
    """An editor may have given it a byte-order mark."""
    try:
        return json.loads(read_text(path, longest_line=limits.DOCUMENT_CHARACTERS))
    except (ValueError, RecursionError) as error:
        raise InputError(
            path, getattr(error, "lineno", None), "is not valid JSON", "Correct it, or fetch it again"
        ) from None


def write_json(path: Path, value: Any) -> None:
    write_lines(path, [json.dumps(value, ensure_ascii=False, indent=1)])
