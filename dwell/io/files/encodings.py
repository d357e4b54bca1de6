"""The encoding of a text file, plain or gzipped."""

import codecs
import contextlib
import functools
import gzip
import logging
import re
import zlib
from collections.abc import Container, Iterable
from pathlib import Path
from typing import IO, cast

from dwell.errors import InputError
from dwell.io.files.opening import on_disk
from dwell.messages import setting

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 1 << 16
UNREADABLE = (OSError, EOFError, zlib.error)


def open_bytes(path: Path) -> IO[bytes]:
    path = on_disk(path)
    with open(path, "rb") as raw:
        packed = raw.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if packed else open(path, "rb")


def unreadable(path: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or f"it is cut short or damaged ({error})"
    return InputError(path, None, f"cannot be read: {cause}", "Check the path, or copy the file again")


def _first_fault(path: Path) -> tuple[int, bytes] | None:
    """The first line that is not UTF-8, and a sample of the file from there."""
    with open_bytes(path) as raw:
        decoder = codecs.getincrementaldecoder("utf-8")()
        line = 1
        while block := raw.read(_SAMPLE_BYTES) + raw.readline(_SAMPLE_BYTES):
            try:
                decoder.decode(block)
            except UnicodeDecodeError as error:
                return line + block.count(b"\n", 0, error.start), block
            if len(block) >= 2 * _SAMPLE_BYTES:
                return None  # A line this long is read, or refused, as UTF-8.
            line += block.count(b"\n")
    return None


def _is_mostly_utf8(sample: bytes) -> bool:
    text = sample.decode("utf-8", "replace")
    return sum(not character.isascii() for character in text) > 10 * text.count("\ufffd")


def _encoding_shown_by_start(path: Path) -> str:
    """By a byte-order mark, or by the zero bytes of UTF-16. Nothing if the start shows neither."""
    with open_bytes(path) as raw:
        head = raw.read(4096)
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(path, None, "is a spreadsheet, a document or an archive", "Export it as CSV or plain text")
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) >= head[::2].count(0) else "utf-16-be"
    return ""


def _legacy_encoding(path: Path, line: int, sample: bytes, known: Container[str]) -> str:
    from dwell.io.files.legacy_encodings import candidates, preview

    readings = candidates(sample, known)
    if len(readings) == 1:
        name, text = readings.popitem()
        _say_once(f"{path} is read as {name}, which gives {preview(text)!r}. {_if_wrong()}")
        return name
    cause = "not UTF-8, and its encoding is not clear"
    if readings:
        ways = (f"{setting('encoding', name)} gives {preview(text)!r}" for name, text in readings.items())
        cause += f": {', '.join(ways)}"
    raise InputError(path, line, cause, f"Save it as UTF-8, or give {setting('encoding', 'NAME')}")


def detect_encoding(path: Path, encoding: str = "", known: Container[str] = ()) -> str:
    """A byte-order mark wins, then UTF-8, then `encoding`, then a legacy one that `known` words or the text show."""
    try:
        if shown := _encoding_shown_by_start(path):
            return shown
        fault = _first_fault(path)
    except UNREADABLE as error:
        raise unreadable(path, error) from None
    if fault is None:
        return "utf-8"
    if encoding:
        return encoding
    line, sample = fault
    if _is_mostly_utf8(sample):
        raise InputError(path, line, "the file is UTF-8, but this line holds a stray byte", "Type the line again")
    return _legacy_encoding(path, line, sample, known)


def _legacy_sample(path: Path) -> bytes:
    """Some lines of a file in a legacy encoding, and nothing of any other file."""
    try:
        fault = _first_fault(path)
    except UNREADABLE:
        return b""
    if fault is None:
        return b""
    _, sample = fault
    is_utf16 = b"\0" in sample or sample.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return b"" if is_utf16 or _is_mostly_utf8(sample) else sample + b"\n"


def shared_encoding(paths: Iterable[Path], known: Container[str] = ()) -> str:
    """The legacy encoding that many small files clearly have in common, or nothing."""
    sample = b""
    for path in paths:
        sample += _legacy_sample(path)
        if len(sample) >= _SAMPLE_BYTES:
            break
    if not sample:
        return ""
    from dwell.io.files.legacy_encodings import candidates

    names = list(candidates(sample, known))
    if len(names) != 1:
        return ""
    _say_once(f"the transcripts that are not UTF-8 are read as {names[0]}. {_if_wrong()}")
    return names[0]


def _if_wrong() -> str:
    return f"If that is wrong, give {setting('encoding', 'NAME')}"


@functools.cache
def _say_once(warning: str) -> None:
    logging.getLogger(__name__).warning("warning: %s", warning)


def read_again_if_by_chance_utf8(words: list[str], encoding: str, known: Container[str]) -> list[str]:
    """Among Chinese files, one of a word or two may pass for UTF-8: 谢谢 in GBK gives Cyrillic."""
    text = " ".join(words)
    is_suspect = encoding.lower().startswith(("gb", "big5")) and re.fullmatch(r"[\x80-\u07ff ]+", text)
    if is_suspect and not all(word in known for word in words):
        with contextlib.suppress(UnicodeError):
            return text.encode().decode(encoding).split()
    return words
