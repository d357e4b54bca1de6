"""The one place where bytes become lines and lines become tokens."""

import io
import re
import unicodedata
from collections.abc import Container, Iterator
from pathlib import Path

from dwell import limits
from dwell.errors import InputError
from dwell.io.files.encodings import (
    UNREADABLE,
    detect_encoding,
    open_bytes,
    unreadable,
)

# Marks of a file's start and end, and a zero-width space that parts nothing. One between letters is the speller's.
_STRAY = re.compile(r"[\ufeff\x1a]|(?<!\S)\u200b+|\u200b+(?!\S)")


def tokens(text: str) -> list[str]:
    """The tokenising rule for transcripts, lexicons and language models alike."""
    return unicodedata.normalize("NFC", text).split()


def read_lines(
    path: Path, encoding: str = "", known: Container[str] = (), keep_tabs: bool = False
) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, stripped, with its number. The file may be gzipped.

    With `keep_tabs` a line keeps its start, where a tab may end an empty cell.
    """
    encoding = detect_encoding(path, encoding, known)
    number = 0
    try:
        with io.TextIOWrapper(open_bytes(path), encoding=encoding) as text:
            while line := text.readline(limits.LINE_CHARACTERS + 1):
                number += 1
                if len(line) > limits.LINE_CHARACTERS:
                    cause = f"the line is over the limit of {limits.LINE_CHARACTERS:,} characters"
                    raise InputError(path, number, cause, "Check that this is the right file, or split the line")
                if "\0" in line:
                    raise InputError(path, number, "holds binary data", "Check that this is a text file")
                if not line.isascii() or "\x1a" in line:
                    line = _STRAY.sub("", line)
                if stripped := line.strip():
                    yield number, line.rstrip() if keep_tabs else stripped
    except UnicodeError:
        raise InputError(path, number + 1, f"not valid {encoding} from here", "Save it as UTF-8") from None
    except LookupError:
        raise InputError(path, None, f"unknown encoding {encoding!r}", "Use a name such as gb18030") from None
    except UNREADABLE as error:
        raise unreadable(path, error) from None


def read_text(path: Path, encoding: str = "") -> str:
    """A whole small file, with its indentation."""
    try:
        with io.TextIOWrapper(open_bytes(path), encoding=detect_encoding(path, encoding)) as text:
            return text.read().lstrip("\ufeff")
    except (UnicodeError, LookupError):
        raise InputError(path, None, "is not valid text", "Save it as UTF-8") from None
    except UNREADABLE as error:
        raise unreadable(path, error) from None
