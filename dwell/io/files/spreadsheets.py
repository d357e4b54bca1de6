"""Rows as spreadsheets export them."""

import functools
import re
from collections.abc import Iterator, Set

_MOST_BREAKS = 5


@functools.cache
def _cell(delimiter: str) -> re.Pattern[str]:
    return re.compile(f' *"((?:[^"]|"")*)" *(?:{delimiter}|$)|([^{delimiter}]*)(?:{delimiter}|$)')


def split_cells(line: str, delimiter: str) -> list[str]:
    """A cell is quoted only if its quotes close at its end: a lone one is a letter, as in X-SAMPA or `"QUOTE`."""
    found = _cell(delimiter).findall(line)
    cells = [(quoted.replace('""', '"') or plain).strip() for quoted, plain in found]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_header(lines: Iterator[tuple[int, str]], needed: Set[str]) -> tuple[str, list[str]]:
    """The delimiter and the names of the first line that has the `needed` columns. No names if none has."""
    for _, line in lines:
        for delimiter in "\t,;":
            names = ["_".join(cell.lower().split()) for cell in split_cells(line, delimiter)]
            if needed <= set(names):
                return delimiter, names
    return "", []


def _ends_inside_quotes(line: str, delimiter: str, columns: int) -> bool:
    """A quoted cell may hold a line break. In a row that is complete, a lone quote is a letter."""
    has_lone_quote = line.count('"') % 2 == 1
    is_complete = line.count(delimiter) >= columns - 1
    return has_lone_quote and not is_complete and f'{delimiter}"' in line


def table_rows(lines: Iterator[tuple[int, str]], needed: Set[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """The rows under the first line that names the `needed` columns, which come in lower case with underscores."""
    delimiter, names = _find_header(lines, needed)
    for number, line in lines:
        for _ in range(_MOST_BREAKS):
            if _ends_inside_quotes(line, delimiter, len(names)):
                _, next_line = next(lines, (0, '"'))
                line += f" {next_line}"
        if cells := split_cells(line, delimiter):
            yield number, dict(zip(names, cells, strict=False))
