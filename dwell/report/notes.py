"""What a run's stages have to say beside its results."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from dwell.io.files.tables import read_table
from dwell.io.files.text import read_lines
from dwell.lang.lexicon.entries import read_lang


class Skipped(NamedTuple):
    utterance: str
    stage: str  # The folder of the first stage that skipped it.
    reason: str


class Notes(NamedTuple):
    skipped: list[Skipped]
    warnings: list[str]
    settled: list[str]  # What was settled from the phones' names.


def read_notes(folders: Iterable[Path]) -> Notes:
    skipped: dict[str, Skipped] = {}
    warnings = []
    settled = []
    for folder in folders:
        if (folder / "skipped.txt").exists():
            for key, reason in read_table(folder / "skipped.txt").items():
                skipped.setdefault(key, Skipped(key, str(folder), reason))
        if (folder / "lang.json").exists():
            settled = read_lang(folder).describe()
        if (folder / "warnings.txt").exists():
            warnings += [line for _, line in read_lines(folder / "warnings.txt")]
    return Notes(sorted(skipped.values()), list(dict.fromkeys(warnings)), settled)
