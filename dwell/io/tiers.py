"""Praat TextGrids and ELAN files, as tiers of labelled intervals."""

import re
from collections.abc import Container, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dwell.errors import InputError, excerpt
from dwell.io.atomic import write_lines
from dwell.io.encodings import detect_encoding
from dwell.io.text import read_text

TIER_SUFFIXES = (".textgrid", ".eaf")
Span = tuple[float, float, str]
# Praat reads only the strings, numbers and flags, which makes its long and its short form one.
_TEXTGRID_TOKEN = re.compile(r'"((?:[^"]|"")*)"|\[[^\]\n]*\]|!.*|(<\w+>)|(?<![^\s=])([-+.\d]\S*)')
_REMEDY = "Open it in Praat, and save it as a text file"


class Tier(NamedTuple):
    name: str
    spans: list[Span]  # In order of time. Blank ones may be left out.
    points: bool = False  # Each span starts where it ends.
    parent: str = ""  # In ELAN, the tier that it depends on.


class _Tokens:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, text
        self.found = (token for token in _TEXTGRID_TOKEN.finditer(text) if token.lastindex)

    def _next(self, group: int, wanted: str, parse: Any) -> Any:
        if (token := next(self.found, None)) is None:
            raise InputError(self.path, self.text.count("\n") + 1, "the file is cut short", "Copy it again")
        try:
            return parse(token[group])
        except (AttributeError, TypeError, ValueError):
            line = self.text.count("\n", 0, token.start()) + 1
            raise InputError(self.path, line, f"expected {wanted}, found {excerpt(token[0])}", _REMEDY) from None

    def string(self) -> str:
        return str(self._next(1, "text in quotes", lambda text: text.replace('""', '"')))

    def flag(self) -> bool:
        return bool(self._next(2, "<exists>", lambda text: text.lower() == "<exists>"))

    def count(self) -> int:
        return int(self._next(3, "a count", int))

    def time(self) -> float:
        return float(self._next(3, "a time with a decimal point", float))


def _read_textgrid(path: Path, encoding: str, known: Container[str]) -> list[Tier]:
    with open(path, "rb") as file:
        if file.read(12) == b"ooBinaryFile":
            raise InputError(path, None, "is in Praat's binary form", _REMEDY)
    text = read_text(path, detect_encoding(path, encoding, known))
    tokens, tiers = _Tokens(path, text), []
    if "ooTextFile" not in text[:100] or not tokens.string() or not tokens.string().startswith("TextGrid"):
        raise InputError(path, 1, "is not a TextGrid", _REMEDY)
    tokens.time(), tokens.time()
    for _ in range(tokens.count() if tokens.flag() else 0):
        points, name, _, _ = tokens.string() != "IntervalTier", tokens.string(), tokens.time(), tokens.time()
        spans = [(at := tokens.time(), at if points else tokens.time(), tokens.string()) for _ in range(tokens.count())]
        tiers.append(Tier(name, sorted(spans), points))
    return tiers


def _elan_spans(document: Any, name: str) -> Iterator[Span]:
    """Parts of one annotation that have no times of their own are joined, so that none is lost."""
    aligned, referring, _, _ = document.tiers[name]
    merged: dict[tuple[int, int], list[str]] = {}
    for _, (reference, text, _, _) in referring.items():
        while reference not in (owner := document.tiers[document.annotations[reference]])[0]:
            reference = owner[1][reference][0]
        start, end = (document.timeslots[slot] for slot in owner[0][reference][:2])
        merged.setdefault((start, end), []).append(text or "")
    waiting, start = list[str](), 0
    for first, last, text, _ in aligned.values():
        start = start if waiting else document.timeslots[first]
        waiting.append(text or "")
        if (end := document.timeslots[last]) is not None:
            merged[start, end], waiting = merged.get((start, end), []) + waiting, []
    offset = sum(int(media.get("TIME_ORIGIN") or 0) for media in document.media_descriptors[:1])
    return (((start + offset) / 1000, (end + offset) / 1000, " ".join(texts)) for (start, end), texts in merged.items())


def _read_elan(path: Path) -> list[Tier]:
    from xml.etree import ElementTree

    from pympi.Elan import Eaf

    try:
        ElementTree.parse(path)  # pympi's own message gives no place.
        document = Eaf(str(path), suppress_version_warning=True)
        return [
            Tier(name, sorted(_elan_spans(document, name)), parent=attributes.get("PARENT_REF") or "")
            for name, (_, _, attributes, _) in document.tiers.items()
        ]
    except ElementTree.ParseError as error:
        raise InputError(path, error.position[0], "is not well-formed XML", "Save it again in ELAN") from None
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, LookupError):
        cause = "is not an ELAN file, or has annotations with no times"
        raise InputError(path, None, cause, "Align them to the recording in ELAN, and save it again") from None


def read_tiers(path: Path, encoding: str = "", known: Container[str] = ()) -> list[Tier]:
    try:
        return _read_elan(path) if path.suffix.lower() == ".eaf" else _read_textgrid(path, encoding, known)
    except OSError as error:
        raise InputError(path, None, f"cannot be read: {error.strerror}", "Check its permissions") from None


def without_overlaps(tier: Tier) -> list[Tier]:
    """Praat allows none in a tier, so spans that overlap go to further tiers."""
    layers: list[list[Span]] = [[]]
    for span in sorted(span for span in tier.spans if span[0] < span[1]):
        if (layer := next((one for one in layers if not one or one[-1][1] <= span[0]), None)) is None:
            layers.append(layer := [])
        layer.append(span)
    return [Tier(f"{tier.name} ({n})" if n > 1 else tier.name, spans) for n, spans in enumerate(layers, 1)]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _tier_lines(tier: Tier, start: float, end: float) -> Iterator[str]:
    spans, reached = list[Span](), start
    for span in [] if tier.points else [*tier.spans, (end, end, "")]:
        spans += [part for part in ((reached, span[0], ""), span) if part[0] < part[1]]
        reached = span[1]
    kind, items = ("TextTier", "points") if tier.points else ("IntervalTier", "intervals")
    yield from (f'class = "{kind}"', f"name = {_quoted(tier.name)}", f"xmin = {start!r}", f"xmax = {end!r}")
    yield f"{items}: size = {len(spans or tier.spans)}"
    for number, (first, last, label) in enumerate(spans or tier.spans, 1):
        yield f"{items} [{number}]:"
        yield from [f"    number = {first!r}"] if tier.points else [f"    xmin = {first!r}", f"    xmax = {last!r}"]
        yield f"    {'mark' if tier.points else 'text'} = {_quoted(label)}"


def write_tiers(path: Path, tiers: Iterable[Tier], seconds: float) -> None:
    """As a TextGrid in Praat's long form."""
    layers = [layer for tier in tiers for layer in ([tier] if tier.points else without_overlaps(tier))]
    times = [time for tier in layers for span in tier.spans for time in span[:2]]
    start, end = min([0, *times]), max([seconds, 0.001, *times])
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", f"xmin = {start!r} ", f"xmax = {end!r} "]
    lines += ["tiers? <exists> ", f"size = {len(layers)} ", "item []: "]
    for number, tier in enumerate(layers, 1):
        lines += [f"    item [{number}]:", *(f"        {line} " for line in _tier_lines(tier, start, end))]
    write_lines(path, lines)
