"""File names in tables: finding the file that one means, and writing one so that it can move."""

import functools
import os
import unicodedata
from pathlib import Path

from dwell.io.files.ownership import FOLDER_MARK


class Locator:
    """Finds the files that one table names. Paths stay strings: a million Paths would cost a minute."""

    def __init__(self, table: Path, typed_in: Path | None = None) -> None:
        self.table = table
        self.typed_in = os.path.abspath(typed_in or "")
        self._table_folders = [str(folder) for folder in Path(os.path.realpath(table)).parents]
        # Its paths then count from the work directory that holds it, wherever the command is typed.
        self.written_by_dwell = any(Path(folder, FOLDER_MARK).is_file() for folder in self._table_folders[:2])
        self.typed_beside_table = os.path.realpath(self.typed_in) in self._table_folders
        self._holding = functools.cache(self._folders_holding)

    def _folders_holding(self, subfolder: str, table_first: bool) -> list[str]:
        folders = [*self._table_folders, self.typed_in] if table_first else [self.typed_in, *self._table_folders]
        distinct: dict[str, str] = {}
        for folder in folders:
            place = os.path.join(folder, subfolder)
            if os.path.isdir(place):
                distinct.setdefault(os.path.realpath(place), folder)
        return list(distinct.values())

    def find_all(self, name: str, table_first: bool = False) -> list[str]:
        """Every file that `name` fits: from where the command was typed, and from the table and its parents."""
        if name.startswith("/") and name.isascii():
            return [name] if os.path.isfile(name) else []
        if "\0" in name:
            return []
        for spelling in _spellings_on_disk(name):
            folders = self._holding(os.path.dirname(spelling), table_first)
            places = [os.path.join(folder, spelling) for folder in folders]
            if found := list(filter(os.path.isfile, places)):
                return found
        return []

    def find(self, name: str) -> str | None:
        return next(iter(self.find_all(name)), None)


def as_text(name: str) -> str:
    """A file's name read as UTF-8, whatever the process's locale. Other bytes are kept, as Python keeps them."""
    return os.fsencode(name).decode("utf-8", "surrogateescape")


def portable(path: Path | str) -> str:
    """A path as tables hold it: relative if it lies under the current folder, so that both can move."""
    absolute = os.path.abspath(path)
    here = os.path.join(os.getcwd(), "")
    shown = "." if os.path.join(absolute, "") == here else absolute.removeprefix(here)
    return as_text(shown)


def _spellings_on_disk(name: str) -> list[str]:
    """File names are UTF-8 on most disks, whatever the process's locale, and may be in either normal form."""
    forms = dict.fromkeys((name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)))
    in_utf8 = [os.fsdecode(form.encode("utf-8", "surrogateescape")) for form in forms]
    return [os.path.expanduser(spelling) for spelling in (*in_utf8, name)]
