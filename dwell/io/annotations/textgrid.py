"""Praat TextGrids: read in the long, short, chronological and binary forms, and written in the long one."""

import math
import re
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from dwell.errors import InputError, excerpt
from dwell.io.annotations.tiers import Annotations, Span, Tier, without_overlaps
from dwell.io.annotations.trigraphs import with_backslashes_kept, without_trigraphs
from dwell.io.files.atomic import write_lines
from dwell.io.files.text import open_bytes, read_text

# Praat reads only the strings, numbers and flags, which makes its long and its short form one.
_TEXTGRID_TOKEN = re.compile(r'"((?:[^"]++|"")*+)"|\[[^\[\]\n]*+\]|!.*|(<\w+>)|(?<![^\s=])([-+.\d]\S*)')
_BINARY_START = b"ooBinaryFile"
_CHRONOLOGICAL_START = "Praat chronological TextGrid text file"
_REMEDY = "Open it in Praat, and save it as a text file"


def _finite(text: str | float) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise ValueError
    return number


class _TextFields:
    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        self._text = text
        self._tokens = (token for token in _TEXTGRID_TOKEN.finditer(text) if token.lastindex)
        self._coming = next(self._tokens, None)

    @property
    def is_finished(self) -> bool:
        return self._coming is None

    def _next(self, group: int, wanted: str, parse: Any) -> Any:
        if (token := self._coming) is None:
            raise InputError(self._path, self._text.count("\n") + 1, "the file is cut short", "Copy it again")
        self._coming = next(self._tokens, None)
        try:
            return parse(token[group])
        except (AttributeError, TypeError, ValueError):
            line = self._text.count("\n", 0, token.start()) + 1
            raise InputError(self._path, line, f"expected {wanted}, found {excerpt(token[0])}", _REMEDY) from None

    def string(self) -> str:
        return str(self._next(1, "text in quotes", lambda text: text.replace('""', '"')))

    class_name = string

    def flag(self) -> bool:
        return bool(self._next(2, "<exists>", lambda text: text.lower() == "<exists>"))

    def count(self) -> int:
        return int(self._next(3, "a count", int))

    def tier_index(self, tiers: int) -> int:
        return int(self._next(3, "a tier's number", lambda text: range(1, tiers + 1).index(int(text))))

    def time(self) -> float:
        return float(self._next(3, "a time with a decimal point", _finite))


class _BinaryFields:
    """Numbers are big-endian. A string has its length before it, and a mark before that if it is UTF-16."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._place = len(_BINARY_START)

    def _take(self, size: int) -> bytes:
        start = self._place
        self._place += size
        if self._place > len(self._content):
            raise ValueError
        return self._content[start : self._place]

    def class_name(self) -> str:
        return self._take(self._take(1)[0]).decode("latin-1")

    def string(self) -> str:
        length = int.from_bytes(self._take(2))
        if length != 0xFFFF:
            return self._take(length).decode("latin-1")
        characters = []
        for _ in range(int.from_bytes(self._take(2))):  # A surrogate pair counts as one.
            unit = self._take(2)
            characters.append(unit + self._take(2) if 0xD8 <= unit[0] <= 0xDB else unit)
        return b"".join(characters).decode("utf-16-be")

    def flag(self) -> bool:
        return bool(self._take(1)[0])

    def count(self) -> int:
        return int.from_bytes(self._take(4))

    def time(self) -> float:
        return _finite(struct.unpack(">d", self._take(8))[0])


_Fields = _TextFields | _BinaryFields


def _skip_domain(fields: _Fields) -> None:
    fields.time()
    fields.time()


def _empty_tier(fields: _Fields) -> Tier:
    points = not fields.class_name().startswith("IntervalTier")
    name = without_trigraphs(fields.string())
    _skip_domain(fields)
    return Tier(name, spans=[], points=points)


def _add_span(fields: _Fields, tier: Tier) -> None:
    start = fields.time()
    end = start if tier.points else fields.time()
    tier.spans.append((start, end, without_trigraphs(fields.string())))


def _tier_by_tier(path: Path, fields: _Fields) -> list[Tier]:
    if not fields.class_name().startswith("TextGrid"):
        raise InputError(path, 1, "is not a TextGrid", _REMEDY)
    _skip_domain(fields)
    tiers = []
    for _ in range(fields.count() if fields.flag() else 0):
        tiers.append(_empty_tier(fields))
        for _ in range(fields.count()):
            _add_span(fields, tiers[-1])
    return tiers


def _in_order_of_time(fields: _TextFields) -> list[Tier]:
    _skip_domain(fields)
    tiers = [_empty_tier(fields) for _ in range(fields.count())]
    while not fields.is_finished:
        _add_span(fields, tiers[fields.tier_index(len(tiers))])
    return tiers


def _read_tiers(path: Path, encoding: str) -> list[Tier]:
    with open_bytes(path) as file:
        if file.read(len(_BINARY_START)) == _BINARY_START:
            try:
                return _tier_by_tier(path, _BinaryFields(_BINARY_START + file.read()))
            except ValueError:
                raise InputError(path, None, "is cut short or damaged", "Copy it again") from None
    text = read_text(path, encoding)
    if "ooTextFile" not in text[:100] and _CHRONOLOGICAL_START not in text[:100]:
        raise InputError(path, 1, "is not a TextGrid", _REMEDY)
    fields = _TextFields(path, text)
    return _in_order_of_time(fields) if fields.string() == _CHRONOLOGICAL_START else _tier_by_tier(path, fields)


def read_textgrid(path: Path, encoding: str) -> Annotations:
    return Annotations([tier._replace(spans=sorted(tier.spans)) for tier in _read_tiers(path, encoding)])


def _quoted(text: str) -> str:
    return '"' + with_backslashes_kept(text).replace('"', '""') + '"'


def _with_gaps_filled(spans: list[Span], start: float, end: float) -> list[Span]:
    """Praat's intervals cover their tier from end to end."""
    filled = []
    reached = start
    for first, last, label in spans:
        filled.append((reached, first, ""))
        filled.append((first, last, label))
        reached = last
    filled.append((reached, end, ""))
    return [(first, last, label) for first, last, label in filled if first < last]


def _point_lines(spans: list[Span]) -> Iterator[str]:
    yield f"points: size = {len(spans)}"
    for number, (time, _, label) in enumerate(spans, 1):
        yield f"points [{number}]:"
        yield f"    number = {time}"
        yield f"    mark = {_quoted(label)}"


def _interval_lines(spans: list[Span]) -> Iterator[str]:
    yield f"intervals: size = {len(spans)}"
    for number, (first, last, label) in enumerate(spans, 1):
        yield f"intervals [{number}]:"
        yield f"    xmin = {first}"
        yield f"    xmax = {last}"
        yield f"    text = {_quoted(label)}"


def _tier_lines(tier: Tier, start: float, end: float) -> Iterator[str]:
    yield 'class = "TextTier"' if tier.points else 'class = "IntervalTier"'
    yield f"name = {_quoted(tier.name)}"
    yield f"xmin = {start}"
    yield f"xmax = {end}"
    if tier.points:
        yield from _point_lines(tier.spans)
    else:
        yield from _interval_lines(_with_gaps_filled(tier.spans, start, end))


def write_tiers(path: Path, tiers: Iterable[Tier], seconds: float) -> None:
    """As a TextGrid in Praat's long form."""
    layers = [layer for tier in tiers for layer in ([tier] if tier.points else without_overlaps(tier))]
    times = [time for tier in layers for span in tier.spans for time in span[:2]]
    start = min([0, *times])
    end = max([seconds, 0.001, *times])
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", f"xmin = {start} ", f"xmax = {end} "]
    lines += ["tiers? <exists> ", f"size = {len(layers)} ", "item []: "]
    for number, tier in enumerate(layers, 1):
        lines += [f"    item [{number}]:", *(f"        {line} " for line in _tier_lines(tier, start, end))]
    write_lines(path, lines)
