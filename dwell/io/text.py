"""The one place where bytes become lines and lines become tokens."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Container, Iterator
from pathlib import Path
from typing import IO, cast

from dwell import limits
from dwell.errors import InputError

LEGACY_ENCODINGS = ("gb18030", "shift_jis", "big5", "euc_kr", "cp1252", "latin-1")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": " ", "\x1a": None})
_SAMPLE_BYTES = 1 << 16
_UNREADABLE = (OSError, EOFError, zlib.error)


def tokens(text: str) -> list[str]:
    """The tokenising rule for transcripts, lexicons and language models alike."""
    return unicodedata.normalize("NFC", text).split()


def _open(path: Path) -> IO[bytes]:
    with open(path, "rb") as raw:
        packed = raw.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if packed else open(path, "rb")


def _unreadable(path: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or f"it is cut short or damaged ({error})"
    return InputError(path, None, f"cannot be read: {cause}", "Check the path, or copy the file again")


def _first_fault(path: Path) -> tuple[int, bytes] | None:
    """The first line that is not UTF-8, and a sample of the file from there."""
    with _open(path) as raw:
        decoder, line = codecs.getincrementaldecoder("utf-8")(), 1
        while block := raw.read(_SAMPLE_BYTES) + raw.readline(_SAMPLE_BYTES):
            try:
                decoder.decode(block)
            except UnicodeDecodeError as error:
                return line + block.count(b"\n", 0, error.start), block
            if len(block) >= 2 * _SAMPLE_BYTES:
                return None  # A line this long is read, or refused, as UTF-8.
            line += block.count(b"\n")
    return None


def _readings(sample: bytes) -> dict[str, str]:
    readings = {}
    for name in LEGACY_ENCODINGS:
        try:
            readings[name] = codecs.getincrementaldecoder(name)().decode(sample)
        except UnicodeDecodeError:
            continue
    return readings


def _likely(sample: bytes, readings: dict[str, str]) -> str:
    if len(re.findall(r"[\u3041-\u30ff]", readings.get("shift_jis", ""))) > 1:
        return "shift_jis"
    # Accented letters stand alone among ASCII ones; double-byte scripts come in runs.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    return "latin-1" if sum(map(len, runs)) < 1.5 * len(runs) else next(iter(readings))


def _is_mostly_utf8(sample: bytes) -> bool:
    text = sample.decode("utf-8", "replace")
    return sum(not character.isascii() for character in text) > 10 * text.count("\ufffd")


def _known_share(text: str, known: Container[str]) -> float:
    """Of the characters beyond ASCII, the share inside known words. Chinese may come without spaces."""
    hits = total = 0
    for token in (token for token in tokens(text) if not token.isascii()):
        foreign = {index for index, character in enumerate(token) if not character.isascii()}
        spans = [(0, len(token)), *((start, start + size) for start in foreign for size in range(1, 5))]
        hits += len(foreign & {index for a, b in spans if token[a:b] in known for index in range(a, b)})
        total += len(foreign)
    return hits / max(total, 1)


def detect_encoding(path: Path, encoding: str = "", known: Container[str] = ()) -> str:
    """A byte-order mark wins, then UTF-8, then `encoding`, then a legacy encoding that gives `known` words."""
    try:
        with _open(path) as raw:
            head = raw.read(4096)
        for mark, name in _MARKS:
            if head.startswith(mark):
                return name
        if head.count(0) > len(head) / 8:
            return "utf-16-le" if head[1::2].count(0) >= head[::2].count(0) else "utf-16-be"
        fault = _first_fault(path)
    except _UNREADABLE as error:
        raise _unreadable(path, error) from None
    if fault is None:
        return "utf-8"
    if encoding:
        return encoding
    line, sample = fault
    readings = _readings(sample)
    shares = {name: _known_share(text, known) for name, text in readings.items()}
    best = max(shares, key=shares.__getitem__)
    rivals = [name for name in shares if shares[name] == shares[best] and readings[name] != readings[best]]
    if shares[best] >= 0.5 and not rivals:
        return best
    if _is_mostly_utf8(sample):
        raise InputError(path, line, "the file is UTF-8, but this line holds a stray byte", "Type the line again")
    likely = _likely(sample, readings)
    raise InputError(path, line, f"not UTF-8; it looks like {likely}", f"Save it as UTF-8, or set encoding={likely}")


def read_lines(path: Path, encoding: str = "", known: Container[str] = ()) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, stripped, with its number. The file may be gzipped."""
    encoding = detect_encoding(path, encoding, known)
    number = 0
    try:
        with io.TextIOWrapper(_open(path), encoding=encoding) as text:
            while line := text.readline(limits.LINE_CHARACTERS + 1):
                number += 1
                if len(line) > limits.LINE_CHARACTERS:
                    cause = f"the line is over the limit of {limits.LINE_CHARACTERS:,} characters"
                    raise InputError(path, number, cause, "Check that this is the right file, or split the line")
                if "\0" in line:
                    raise InputError(path, number, "holds binary data", "Check that this is a text file")
                if not line.isascii() or "\x1a" in line:
                    line = line.translate(_INVISIBLE)
                if line := line.strip():
                    yield number, line
    except UnicodeError:
        raise InputError(path, number + 1, f"not valid {encoding} from here", "Save it as UTF-8") from None
    except LookupError:
        raise InputError(path, None, f"unknown encoding {encoding!r}", "Use a name such as gb18030") from None
    except _UNREADABLE as error:
        raise _unreadable(path, error) from None
