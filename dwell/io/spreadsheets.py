"""Rows as spreadsheets export them."""

import functools
import re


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
