"""Chinese characters, traditional and simplified."""

import functools
import re
from typing import Any

HAN = "\u3007\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0002fa1f"
HAN_RUN = re.compile(f"[{HAN}]+")


@functools.cache
def _converter(name: str) -> Any:
    from opencc import OpenCC

    return OpenCC(name)


def _convert(name: str, text: str) -> str:
    """Character for character, so that places in the text keep their meaning."""
    converted = str(_converter(name).convert(text))
    return converted if len(converted) == len(text) else text


def simplified(text: str) -> str:
    # Taiwan's 著 is 着, but only text that is traditional at all can be read so.
    return text if _convert("t2s", text) == text else _convert("tw2s", text)


def traditional(text: str) -> str:
    return _convert("s2tw", text)


def common_characters(are_traditional: bool) -> list[str]:
    """The frequent half of Big5, or all of GB 2312."""
    if are_traditional:
        return _characters("big5", rows=range(0xA4, 0xC7), cells=range(0x40, 0xFF))
    return _characters("gb2312", rows=range(0xB0, 0xF8), cells=range(0xA1, 0xFF))


def _characters(encoding: str, rows: range, cells: range) -> list[str]:
    letters = (bytes([row, cell]).decode(encoding, "ignore") for row in rows for cell in cells)
    return list(filter(HAN_RUN.fullmatch, letters))
