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


def table_rows(lines: Iterator[tuple[int, str]], needed: Set[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """The rows under the first line that names the `needed` columns, which come in lower case with underscores."""
    for _, line in lines:
        headers = {mark: ["_".join(cell.lower().split()) for cell in split_cells(line, mark)] for mark in "\t,;"}
        if mark := next((mark for mark, names in headers.items() if needed <= set(names)), ""):
            break
    else:
        return
    for number, line in lines:
        # A quoted cell may hold a line break. In a row that is complete, a lone quote is a letter.
        for _ in range(_MOST_BREAKS):
            if not line.count('"') % 2 or line.count(mark) >= len(headers[mark]) - 1 or f'{mark}"' not in line:
                break
            line += " " + next(lines, (0, '"'))[1]
        if cells := split_cells(line, mark):
            yield number, dict(zip(headers[mark], cells, strict=False))
