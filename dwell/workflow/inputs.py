"""Where a run's data sets, lexicon and language model come from."""

import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from dwell.errors import DwellError, InputError, raise_all
from dwell.features.encoders.fetching import DEFAULT_ENCODER
from dwell.messages import setting
from dwell.workflow.remembering import FILE_KEYS, SOUND_KEYS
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


def _corpus_name(settings: Settings, trains: bool) -> str:
    """That of the script in local/ that prepares the data, or nothing if the user gives prepared sets."""
    if settings["corpus"] in ("aishell", "thchs30", "folder") and not settings["source"]:
        raise DwellError(f"corpus={settings['corpus']} needs a local copy. Give source=FOLDER.")
    if settings["corpus"] or settings["train"]:
        return str(settings["corpus"])
    if settings["source"]:
        return "folder"
    if not trains and (settings["dev"] or settings["test"]):
        return ""
    if settings.get("from_model"):
        raise DwellError("from_model= is given but train= is not. Give the new speech as train=DIR.")
    for key in ("dev", "test", "lexicon"):
        if settings[key]:
            raise DwellError(f"{key}= is given but train= is not. Give train=DIR, or corpus=NAME.")
    return "demo"


def _test_folder(name: str) -> str:
    """A test set's folder under exp/. Its name is safe in a shell, and differs wherever the sets' names do."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    if safe != name:
        safe += "-" + hashlib.sha256(os.fsencode(name)).hexdigest()[:6]
    return "test" if safe == "test" else f"test-{safe}"


class Inputs:
    def __init__(self, settings: Settings, typed_in: Mapping[str, Path], only_model: Path | None = None) -> None:
        """If the run trains nothing, `only_model` is the first of the model folders that it scores."""
        self.settings = settings
        self._typed_in = typed_in
        self.corpus = _corpus_name(settings, trains=only_model is None)
        self.trains = only_model is None
        self.script = f"prepare_{self.corpus.removeprefix('mini-')}"
        self._problems: list[DwellError] = []
        self.source = self._given("source", settings["source"]) if settings["source"] else None
        self.lexicon = self._file("lexicon")
        self.lm = self._file("lm")
        self.lm_text = self._file("lm_text")
        self.extra_text = self._file("extra_text")
        self.rescore_lm = self._file("rescore_lm")
        self.digraphs = self._file("digraphs")
        self.from_model = self._file("from_model")
        self.untranscribed = self._file("untranscribed")
        self.alignments = self._file("alignments")
        # The model whose words the run's lexicon starts from.
        self.lexicon_model = self.from_model.path if self.from_model else only_model
        self.sounds = {key: folder for key in SOUND_KEYS if (folder := self._file(key))}
        if settings.get("lm_text") and not settings["lm"]:
            self.lm = None
        if self.lexicon and self.digraphs:
            raise DwellError("digraphs say how to read letters where there is no lexicon. Give only one of the two.")
        if settings.get("language") and self.digraphs:
            raise DwellError("digraphs say how to read letters where no language is given. Give only one of the two.")
        self.sets = self._data_sets()
        raise_all(self._problems)

    @property
    def encoder(self) -> Path | str:
        """A folder, or else a name on the hub."""
        name = self.settings.get("encoder")
        if not name:
            return DEFAULT_ENCODER
        return self._path("encoder", name) if self._path("encoder", name).is_dir() else str(name)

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

    def _file(self, key: str) -> InputPath | None:
        return next(iter(self._sources(key)), None)

    def _data_sets(self) -> dict[str, DataSet]:
        """By the names of their folders under exp/."""
        train = self._file("train")
        dev = self._file("dev")
        sets = {}
        if train:
            sets["train"] = DataSet("train", train, part="all" if dev else "kept")
        if dev:
            sets["dev"] = DataSet(dev.path.name.removesuffix(".tsv"), dev)
        elif train:
            sets["dev"] = DataSet("heldout", train, part="held-out")
        for source in dict.fromkeys(self._sources("test")):
            if dev and source.path == dev.path:
                continue
            name = source.path.name.removesuffix(".tsv")
            taken = {data.name for key, data in sets.items() if key != "train"}
            for parent in source.path.parents:
                if name in taken:
                    name = f"{parent.name}-{name}"
            sets[_test_folder(name)] = DataSet(name, source)
        return sets

    @property
    def first_set(self) -> str:
        """`train`, unless the run trains nothing and has none. The lexicon is made for its words."""
        return next(iter(self.sets))

    def made(self, source: InputPath | None) -> list[str]:
        """The rule output that a source is part of, if any."""
        return [f"data/{self.corpus}"] if source and source.made else []
