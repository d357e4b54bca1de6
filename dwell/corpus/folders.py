"""A plain folder of audio: transcripts lie beside the recordings, and subfolders are speakers."""

import os
import unicodedata
from collections import Counter
from collections.abc import Container, Sequence
from pathlib import Path

from dwell.corpus.utterances import Corpus, Utterance
from dwell.errors import InputError
from dwell.io.audio import AUDIO_SUFFIXES, AudioSource
from dwell.io.locations import portable
from dwell.io.text import read_lines, tokens

TRANSCRIPT_SUFFIXES = (".txt", ".lab", ".TXT", ".LAB")


def audio_files(folder: Path) -> list[Path]:
    found = (Path(parent, name) for parent, _, names in os.walk(folder, followlinks=True) for name in names)
    return sorted(path for path in found if path.suffix.lower() in AUDIO_SUFFIXES and not path.name.startswith("."))


def _as_key(name: str) -> str:
    return "_".join(unicodedata.normalize("NFC", os.fsencode(name).decode("utf-8", "replace")).split()) or "_"


def keys_for(files: Sequence[Path]) -> list[str]:
    """Each file's name without its suffix, or as much more of its path as tells it from the others."""
    keys = [_as_key(file.stem) for file in files]
    for depth in range(1, max((len(file.parts) for file in files), default=0) + 1):
        counts = Counter(keys)
        keys = [
            key if counts[key] == 1 else _as_key("-".join(file.parts[-depth:]).lstrip("/-"))
            for key, file in zip(keys, files, strict=True)
        ]
    counts = Counter(keys)
    return [key if counts[key] == 1 else f"{key}-{index}" for index, key in enumerate(keys)]


def file_source(path: Path) -> AudioSource:
    """A file's name is never a command, even if it ends in `|`."""
    return AudioSource(portable(path), may_run=False)


def read_folder(
    folder: Path, transcribed: bool, encoding: str = "", known: Container[str] = (), speaker_first: bool = False
) -> Corpus:
    """A recording outside any subfolder is its own speaker. `speaker_first` starts each id with the speaker's."""
    data, files = Corpus(folder), audio_files(folder)
    if not files:
        raise InputError(
            folder, None, "has no wav.scp, feats.scp or audio files", "Name a data directory or a folder of audio"
        )
    parts = [file.relative_to(folder).parts for file in files]
    named = [Path("-".join(names)) for names in parts] if speaker_first else files
    for file, names, key in zip(files, parts, keys_for(named), strict=True):
        utterance = Utterance(key, _as_key(names[0]) if len(names) > 1 else key, audio=file_source(file))
        if transcribed:
            beside = [path for suffix in TRANSCRIPT_SUFFIXES if (path := file.with_suffix(suffix)).is_file()]
            if not beside:
                data.skipped[key] = f"{file} has no .txt or .lab file beside it; add one"
                continue
            try:
                utterance.words = [word for _, line in read_lines(beside[0], encoding, known) for word in tokens(line)]
                data.references[key] = utterance.words
            except InputError as error:
                data.problems.append(error)
        data.utterances.append(utterance)
    return data
