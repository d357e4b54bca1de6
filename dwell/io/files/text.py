"""The one place where bytes become lines and lines become tokens."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from dwell import limits
from dwell.errors import InputError
from dwell.io.files.opening import on_disk
from dwell.messages import setting

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OFFICE_FILES = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_NOT_TEXT = re.compile("[\0\udc80-\udcff]")  # The second kind stands for a byte that could not be decoded.
# Marks of a file's start and end, and a zero-width space that parts nothing. One between letters is the speller's.
_STRAY = re.compile(r"[\ufeff\x1a]|(?<!\S)\u200b+|(?<!\u200b)\u200b++(?!\S)")


def tokens(text: str) -> list[str]:
    """The tokenising rule for transcripts, lexicons and language models alike."""
    return unicodedata.normalize("NFC", text).split()


def open_bytes(path: Path) -> IO[bytes]:
    """The file may be gzipped."""
    path = on_disk(path)
    with open(path, "rb") as raw:
        packed = raw.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if packed else open(path, "rb")


def _is_utf8(path: Path) -> bool:
    with io.TextIOWrapper(open_bytes(path), "utf-8", "surrogateescape") as text:
        return not any(map(_NOT_TEXT.search, iter(lambda: text.read(1 << 20), "")))


def _encoding_of(path: Path, stated: str) -> str:
    """A stated encoding is that of the files which are not Unicode, since a corpus often has both kinds."""
    with open_bytes(path) as raw:
        start = raw.read(4)
    if start in _OFFICE_FILES:
        raise InputError(path, None, "is a spreadsheet, a document or an archive", "Export it as CSV or plain text")
    for mark, name in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return name
    return stated if stated and not _is_utf8(path) else "utf-8"


def _not_text(path: Path, number: int, encoding: str) -> InputError:
    remedy = f"Save it as UTF-8, or name its encoding with {setting('encoding', 'NAME')}, such as gb18030 or cp1252"
    return InputError(path, number, f"is not {encoding.upper()} text", remedy)


def _whole_lines(path: Path, encoding: str, longest: int) -> Iterator[str]:
    number = 1
    try:
        encoding = _encoding_of(path, encoding)
        with io.TextIOWrapper(open_bytes(path), encoding, "surrogateescape") as text:
            while line := text.readline(longest + 1):
                if len(line) > longest and not line.endswith("\n"):
                    cause = f"the line is over the limit of {longest:,} characters"
                    raise InputError(path, number, cause, "Check that this is the right file, or split the line")
                if "\0" in line or (not line.isascii() and _NOT_TEXT.search(line)):
                    raise _not_text(path, number, encoding)
                yield line
                number += 1
    except UnicodeError:
        raise _not_text(path, number, encoding) from None
    except LookupError:
        raise InputError(path, None, f"unknown encoding {encoding!r}", "Use a name such as gb18030") from None
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"it is cut short or damaged ({error})"
        raise InputError(path, None, f"cannot be read: {cause}", "Check the path, or copy the file again") from None


def read_lines(
    path: Path, encoding: str = "", keep_tabs: bool = False, longest_line: int = limits.LINE_CHARACTERS
) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, stripped, with its number.

    With `keep_tabs` a line keeps its start, where a tab may end an empty cell.
    """
    for number, line in enumerate(_whole_lines(path, encoding, longest_line), 1):
        if not line.isascii() or "\x1a" in line:
            line = _STRAY.sub("", line)
        if stripped := line.strip():
            yield number, line.rstrip() if keep_tabs else stripped


def read_text(path: Path, encoding: str = "", longest_line: int = limits.LINE_CHARACTERS) -> str:
    """A whole file, with its indentation."""
    return "".join(_whole_lines(path, encoding, longest_line)).lstrip("\ufeff")
