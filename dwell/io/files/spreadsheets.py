"""Rows as spreadsheets export them."""

import functools
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from dwell.errors import InputError

DELIMITERS = "\t,;"
_MOST_BREAKS = 5


@functools.cache
def _cell(delimiter: str) -> re.Pattern[str]:
    return re.compile(f' *+"((?:[^"]|"")*+)" *(?:{delimiter}|$)|([^{delimiter}]*)(?:{delimiter}|$)')


def split_cells(line: str, delimiter: str) -> list[str]:
    """A cell is quoted only if its quotes close at its end: a lone one is a letter, as in X-SAMPA or `"QUOTE`."""
    found = _cell(delimiter).findall(line)
    cells = [(quoted.replace('""', '"') or plain).strip() for quoted, plain in found]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def column_name(cell: str) -> str:
    return "_".join(cell.lower().split())


def find_header(lines: Iterator[tuple[int, str]], is_header: Callable[[list[str]], bool]) -> tuple[str, list[str]]:
    """The delimiter and the names of the first line that is a header. No names if none is."""
    for _, line in lines:
        for delimiter in DELIMITERS:
            names = list(map(column_name, split_cells(line, delimiter)))
            if is_header(names):
                return delimiter, names
    return "", []


def _ends_inside_quotes(line: str, delimiter: str) -> bool:
    """A quoted cell may hold a line break."""
    return line.count('"') % 2 == 1 and (f'{delimiter}"' in line or line.startswith('"'))


def table_rows(
    path: Path, lines: Iterator[tuple[int, str]], is_header: Callable[[list[str]], bool]
) -> Iterator[tuple[int, dict[str, str]]]:
    """The rows under the header, whose names come in lower case with underscores."""
    delimiter, names = find_header(lines, is_header)
    for number, line in lines:
        for _ in range(_MOST_BREAKS):
            # Common Voice's tabs need no quotes, so in a row of its that is complete a lone one is a letter.
            is_complete = delimiter == "\t" and line.count(delimiter) >= len(names) - 1
            if _ends_inside_quotes(line, delimiter) and not is_complete:
                _, next_line = next(lines, (0, '"'))
                line += f" {next_line}"
        cells = split_cells(line, delimiter)
        if len(cells) > len(names):
            cause = f"the row has {len(cells)} cells, and the header {len(names)}"
            raise InputError(path, number, cause, f"Put a cell that holds {delimiter!r} in quotes")
        if cells and list(map(column_name, cells)) != names:  # Joined tables repeat their header.
            yield number, dict.fromkeys(names, "") | dict(zip(names, cells, strict=False))
