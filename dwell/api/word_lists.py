"""The lists that a user may give a model. Reading them takes the lexicon, which most commands do without."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class WordLists(NamedTuple):
    """Each is a file, or its lines."""

    added: Path | Iterable[str] | None = None
    phrases: Path | Iterable[str] | None = None
    favour: float = 1.0
