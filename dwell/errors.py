"""Errors that the user can put right, shown without a traceback."""

import errno
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

MOST_PROBLEMS_SHOWN = 50
LONGEST_NAME_SHOWN = 60
LONGEST_RUN_SHOWN = 1000  # Characters with no space among them. A path may need this many.
_SECRETS = re.compile(
    r"""(?P<scheme> (?:https?|ftp):// )
    (?: [^\s/:]{0,500} : (?!\d+/) \S{0,500} @ | [^\s/]{0,500} @ )?  # A password may hold a slash; a port is none.
    (?P<place> [^\s?]* ) (?: \? [^\s'"]* )?""",
    re.VERBOSE,
)

_REMEDIES = {
    errno.ENOSPC: "Free some disk space and run the same command again",
    errno.EDQUOT: "Free some of your disk quota and run the same command again",
    errno.EFBIG: "Raise the file size limit and run the same command again",
    errno.ENOENT: "Check the path",
}


class DwellError(Exception):
    """Bad input or settings. The message gives the cause and the remedy."""


class InputError(DwellError):
    """A fault in one file, at a line number or a key."""

    def __init__(self, path: Path | str, where: int | str | None, cause: str, remedy: str) -> None:
        place = ""
        if isinstance(where, int):
            place = f":{where}"
        elif where:
            place = f" ({where})"
        super().__init__(f"{path}{place}: {cause}. {remedy}.")
        self._parts = (path, where, cause, remedy)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pool of processes hangs on an error that cannot be unpickled."""
        return type(self), self._parts


class UnknownNameError(DwellError):
    """A front end, scorer, trainer or dwell rule is asked for that neither Dwell nor a plugin has."""


class UtteranceError(DwellError):
    """One utterance cannot be used. A batch skips it and carries on."""


def made_for_another_model(part: Path) -> InputError:
    """The error for a model folder's lexicon, graph or durations."""
    return InputError(part, None, "was made for another acoustic model", "Copy the whole model folder again")


def raise_all(problems: Sequence[DwellError]) -> None:
    """Report every problem at once, so that one round of editing fixes them."""
    if len(problems) == 1:
        raise problems[0]
    if problems:
        lines = [f"{len(problems)} problems:", *map(str, problems[:MOST_PROBLEMS_SHOWN])]
        if len(problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"... and {len(problems) - MOST_PROBLEMS_SHOWN} more")
        raise DwellError("\n  ".join(lines))


def without_secrets(text: str) -> str:
    """Its web addresses lose their user, their password and their query, which may hold a token."""
    return _SECRETS.sub(lambda address: address["scheme"] + address["place"], text) if "://" in text else text


def _clipped(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length] + "..."


def excerpt(text: str, length: int = LONGEST_NAME_SHOWN) -> str:
    """Quote the user's text in a message, short and free of control characters."""
    return repr(_clipped(without_secrets(text), length))


def first_few(names: Iterable[object], count: int = 10, separator: str = ", ") -> str:
    """List the user's words or names in a message. Each appears once, and a long one is clipped."""
    distinct = list(dict.fromkeys(map(str, names)))
    shown = separator.join(_clipped(name, LONGEST_NAME_SHOWN) for name in distinct[:count])
    return shown if len(distinct) <= count else f"{shown} and {len(distinct) - count} more"


def fit_to_print(message: str) -> str:
    """For a terminal: no password, no endless word, no control character but line breaks and tabs."""
    short = re.sub(r"\S+", lambda run: _clipped(run[0], LONGEST_RUN_SHOWN), without_secrets(message))
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", short)


def explain(error: BaseException) -> str:
    """The message for the user, with a remedy also where the system gives none."""
    if isinstance(error, OSError):
        remedy = _REMEDIES.get(error.errno or 0, "Check the path and its permissions, and that the disk has room")
        return f"{os.fsdecode(error.filename or 'output')}: {error.strerror or error}. {remedy}."
    if isinstance(error, MemoryError):
        return "out of memory. Allow more, or use more shards, a narrower beam or a smaller language model."
    return fit_to_print(str(error))
