"""Alignments and speaker transforms, on disk and joined to their features."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dwell.arrays import Array, offsets
from dwell.io.archives import read_ark, write_indexed
from dwell.io.tables import read_table, write_table
from dwell.models.alignments import Segmentation


@dataclass
class Labels:
    """What a pass over a shard hands to the next."""

    alignments: dict[str, Array] = field(default_factory=dict)
    transforms: dict[str, Array] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> "Labels":
        return cls(
            dict(read_ark(folder / "ali.ark")), dict(read_ark(folder / "trans.ark")), read_table(folder / "skipped.txt")
        )

    def write(self, folder: Path) -> None:
        write_indexed(folder / "ali.ark", sorted(self.alignments.items()))
        write_indexed(folder / "trans.ark", sorted(self.transforms.items()))
        write_table(folder / "skipped.txt", self.skipped)

    def update(self, other: "Labels") -> None:
        self.alignments |= other.alignments
        self.transforms |= other.transforms
        self.skipped |= other.skipped


class Batch:
    """Aligned utterances, end to end."""

    def __init__(
        self,
        keys: list[str],
        centred: list[Array],
        unadapted: list[Array],
        adapted: list[Array],
        alignments: list[Array],
    ) -> None:
        self.keys = keys
        self.centred = centred
        self._unadapted = unadapted
        self.starts = offsets([len(codes) for codes in alignments])
        self.features = np.concatenate(adapted)
        self.parts = Segmentation.of(np.concatenate(alignments), self.starts)

    @property
    def unadapted(self) -> Array:
        return np.concatenate(self._unadapted)

    def every(self, stride: int) -> Array:
        """Every so many frames, counted within each utterance so that sharding does not change the choice."""
        return np.flatnonzero(
            (np.arange(len(self.features)) - np.repeat(self.starts[:-1], np.diff(self.starts))) % stride == 0
        )
