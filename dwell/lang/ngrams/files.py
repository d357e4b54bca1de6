"""A language model on disk: an ARPA file, or a trie's arrays, which are mapped and not read."""

from pathlib import Path

import numpy as np

from dwell.checks import require
from dwell.io.files.array_folders import checking, prefixed, read_arrays, under, write_arrays
from dwell.io.kaldi.arpa import MARKERS, read_arpa, write_arpa
from dwell.lang.ngrams.model import NgramModel, Trie, from_listing

ARPA_NAME = "lm.arpa.gz"
WHOLE = "ngrams"


def write_ngrams(folder: Path, model: NgramModel, name: str = WHOLE) -> None:
    arrays = {**model.trie._asdict(), "names": np.frombuffer("\n".join(model.words).encode(), np.uint8)}
    write_arrays(folder / f"{name}.json", {"starts": model.starts}, prefixed(name, arrays))


def write_as_arpa(folder: Path, model: NgramModel) -> None:
    write_arpa(folder / ARPA_NAME, model.words, model.counts, model.tables())


def model_files(path: Path) -> list[Path]:
    """What `read_language_model` reads. The first stands for them all."""
    manifest = path / f"{WHOLE}.json"
    if manifest.exists():
        return [manifest, *sorted(path.glob(f"{WHOLE}.*.npy"))]
    return [path / ARPA_NAME if path.is_dir() else path]


def _check_trie(trie: Trie, starts: tuple[int, ...]) -> None:
    histories, nodes = starts[-2:]
    expected = {
        "words": (np.int32, nodes),
        "probabilities": (np.float32, nodes),
        "backoffs": (np.float32, histories),
        "first": (np.int32, histories + 1),
        "shorter": (np.int32, histories),
    }
    for name, values in trie._asdict().items():
        kind, length = expected[name]
        require(values.dtype == kind and values.shape == (length,), "its arrays do not fit")


def read_ngrams(folder: Path, name: str = WHOLE) -> NgramModel:
    manifest = folder / f"{name}.json"
    with checking(manifest):
        settings, arrays = read_arrays(manifest, mapped=name == WHOLE)
        arrays = under(name, arrays)
        starts = tuple(map(int, settings["starts"]))
        words = arrays.pop("names").tobytes().decode().split("\n")
        trie = Trie(**arrays)
        require(starts[:3] == (0, 1, len(words) + 1) and tuple(words[:2]) == MARKERS, "its words do not fit")
        require(list(starts) == sorted(set(starts)), "its orders do not fit")
        _check_trie(trie, starts)
    return NgramModel(words, trie, starts)


def read_language_model(path: Path, encoding: str = "") -> tuple[NgramModel, list[str]]:
    """An ARPA file, or a folder that a stage wrote. Also gives warnings."""
    files = model_files(path)
    if len(files) > 1:
        return read_ngrams(path), []
    listing = read_arpa(files[0], encoding)
    return from_listing(listing), listing.warnings
