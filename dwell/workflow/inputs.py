"""Where a run's data sets, lexicon and language model come from."""

import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from dwell.errors import DwellError, InputError, raise_all
from dwell.messages import setting
from dwell.workflow.remembering import FILE_KEYS
from dwell.workflow.settings import Settings

_LIBRISPEECH_FILES = {"lexicon": "lexicon.txt", "lm": "lm.arpa.gz"}
# What each script in local/ writes.
CORPORA = {
    "demo": {"train": "train", "dev": "dev", "test": "test", "lexicon": "lexicon.txt", "lm_text": "lm_text.txt"},
    "an4": {"train": "train", "test": "test", "lexicon": "lexicon.txt", "lm": "lm.arpa"},
    "mini-librispeech": {"train": "train", "test": "dev-clean-2", **_LIBRISPEECH_FILES},
    "librispeech": {"train": "train", "dev": "dev-clean", "test": "test-clean,test-other", **_LIBRISPEECH_FILES},
    "aishell": {"train": "train", "dev": "dev", "test": "test"},
    "thchs30": {"train": "train", "dev": "dev", "test": "test"},
    "folder": {"train": "train"},
}


class InputPath(NamedTuple):
    path: Path
    made: bool  # By a corpus script, in this work directory.
    typed_in: Path = Path()  # Where a corpus's own relative paths are tried first.


class DataSet(NamedTuple):
    name: str  # As the results show it.
    source: InputPath
    part: str = "all"


class Inputs:
    def __init__(self, settings: Settings, typed_in: Mapping[str, Path]) -> None:
        self.settings = settings
        self._typed_in = typed_in
        self.corpus = settings["corpus"] or ("" if settings["train"] else "folder" if settings["source"] else "demo")
        if (
            not settings["corpus"]
            and self.corpus == "demo"
            and (given := [k for k in ("dev", "test", "lexicon") if settings[k]])
        ):
            raise DwellError(f"{given[0]}= is given but train= is not. Give train=DIR, or corpus=NAME.")
        if self.corpus in ("aishell", "thchs30", "folder") and not settings["source"]:
            raise DwellError(f"corpus={self.corpus} needs a local copy. Give source=FOLDER.")
        self.script = f"prepare_{self.corpus.removeprefix('mini-')}"
        self._problems: list[DwellError] = []
        self.source = self._given("source", settings["source"]) if settings["source"] else None
        self.lexicon, self.lm, self.lm_text, self.rescore_lm, self.digraphs = (
            next(iter(self._sources(key)), None) for key in FILE_KEYS
        )
        if settings.get("lm_text") and not settings["lm"]:
            self.lm = None
        if self.lexicon and self.digraphs:
            raise DwellError("digraphs say how to read letters where there is no lexicon. Give only one of the two.")
        self.sets = self._data_sets()
        raise_all(self._problems)

    def _path(self, key: str, text: str) -> Path:
        return Path(os.path.normpath(self._typed_in[key] / os.path.expanduser(text)))

    def _given(self, key: str, text: str) -> InputPath:
        path = self._path(key, text)
        wants_file = key in FILE_KEYS
        if not (path.is_file() if wants_file and key != "lexicon" else path.exists()):
            cause = f"{setting(key)} names no such {'file' if wants_file else 'folder'}"
            self._problems.append(InputError(path, None, cause, "Check the path"))
        return InputPath(path, made=False, typed_in=self._typed_in[key])

    def _sources(self, key: str) -> list[InputPath]:
        if text := self.settings.get(key):
            is_list = key == "test" and not self._path(key, text).exists()  # A name may hold a comma.
            return [self._given(key, part) for part in (filter(None, text.split(",")) if is_list else [text])]
        names = CORPORA.get(self.corpus, {}).get(key, "").split(",")
        return [InputPath(Path("data", self.corpus, name), made=True) for name in names if name]

    def _data_sets(self) -> dict[str, DataSet]:
        """By the names of their folders under exp/, which are safe in a shell."""
        (train,) = self._sources("train")
        dev = self._sources("dev")
        sets = {"train": DataSet("train", train, "all" if dev else "kept")}
        sets["dev"] = (
            DataSet(dev[0].path.name.removesuffix(".tsv"), dev[0]) if dev else DataSet("heldout", train, "held-out")
        )
        for source in dict.fromkeys(self._sources("test")):
            if dev and source.path == dev[0].path:
                continue
            name = source.path.name.removesuffix(".tsv")
            taken = {data.name for key, data in sets.items() if key != "train"}
            for parent in source.path.parents:
                name = f"{parent.name}-{name}" if name in taken else name
            key = re.sub(r"[^A-Za-z0-9_-]", "_", name)
            key += "" if key == name else "-" + hashlib.sha256(os.fsencode(name)).hexdigest()[:6]
            sets["test" if key == "test" else f"test-{key}"] = DataSet(name, source)
        return sets

    def made(self, source: InputPath | None) -> list[str]:
        """The rule output that a source is part of, if any."""
        return [f"data/{self.corpus}"] if source and source.made else []
