"""One shard's stored features, streamed from its archive a group at a time."""

import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from dwell.arrays import Array, floats
from dwell.corpus.kaldi import read_prepared
from dwell.corpus.utterances import Utterance
from dwell.features.catalogue import front_end_from
from dwell.features.front_end import FrontEnd
from dwell.io.files.tables import read_json, read_table, write_table
from dwell.io.kaldi.archives import read_ark, read_entry

SILENCES = "digital_silence"


def write_silences(folder: Path, silences: Mapping[str, Sequence[range]]) -> None:
    """For each utterance that has any, the first frame of each silence and the frame after it."""
    rows = {key: " ".join(f"{span.start} {span.stop}" for span in spans) for key, spans in silences.items()}
    write_table(folder / SILENCES, rows)


def read_front_end(features: Path) -> FrontEnd:
    return front_end_from(read_json(features / "front_end.json"))


def cmvn_path(features: Path) -> Path:
    return features.with_name(f"{features.name}.cmvn.ark")


class Shard:
    """A features folder: a data directory with feats.scp and front_end.json, and its CMVN archive beside it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.groups = read_prepared(folder).groups()
        self.front_end = read_front_end(folder)

    @functools.cached_property
    def cmvn(self) -> dict[str, Array]:
        return dict(read_ark(cmvn_path(self.folder)))

    @functools.cached_property
    def _silences(self) -> dict[str, str]:
        return read_table(self.folder / SILENCES) if (self.folder / SILENCES).exists() else {}

    def sounding(self, key: str, features: Array) -> Array:
        """An utterance's frames without those of digital silence, which would drag a mean down."""
        if key not in self._silences:
            return features
        edges = list(map(int, self._silences[key].split()))
        return np.concatenate(np.split(features, edges)[::2])

    def batches(self) -> list[list[list[Utterance]]]:
        """The groups of each batch."""
        batches = defaultdict(list)
        for group in self.groups:
            batches[group[0].batch or group[0].group].append(group)
        return list(batches.values())


def stored_features(group: list[Utterance]) -> list[Array]:
    return [floats(read_entry(utterance.features or "", utterance.key)) for utterance in group]
