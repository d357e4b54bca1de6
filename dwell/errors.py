"""Errors that the user can put right, shown without a traceback."""

from collections.abc import Sequence
from pathlib import Path

MOST_PROBLEMS_SHOWN = 50


class DwellError(Exception):
    """Bad input or settings. The message gives the cause and the remedy."""


class InputError(DwellError):
    """A fault in one file, at a line number or a key."""

    def __init__(self, path: Path | str, where: int | str | None, cause: str, remedy: str) -> None:
        place = f":{where}" if isinstance(where, int) else f" ({where})" if where else ""
        super().__init__(f"{path}{place}: {cause}. {remedy}.")


class UtteranceError(DwellError):
    """One utterance cannot be used. A batch skips it and carries on."""


def made_for_another_model(part: Path) -> InputError:
    """Of a model folder's lexicon, graph or durations."""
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


def excerpt(text: str, length: int = 60) -> str:
    """Quote the user's text in a message, short and free of control characters."""
    return repr(text if len(text) <= length else text[:length] + "...")
