"""Alignments and speaker transforms, on disk and joined to their features."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, offsets
from dwell.io.files.tables import read_table, write_table
from dwell.io.kaldi.archives import read_ark, write_indexed
from dwell.models.alignments import Segmentation


@dataclass
class Labels:
    """What a pass over a shard hands to the next."""

    alignments: dict[str, Array] = field(default_factory=dict)
    transforms: dict[str, Array] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path | None) -> "Labels":
        """With no folder there are none."""
        if folder is None:
            return cls()
        return cls(
            alignments=dict(read_ark(folder / "ali.ark")),
            transforms=dict(read_ark(folder / "trans.ark")),
            skipped=read_table(folder / "skipped.txt"),
        )

    def write(self, folder: Path) -> None:
        write_indexed(folder / "ali.ark", sorted(self.alignments.items()))
        write_indexed(folder / "trans.ark", sorted(self.transforms.items()))
        write_table(folder / "skipped.txt", self.skipped)

    def update(self, other: "Labels") -> None:
        self.alignments |= other.alignments
        self.transforms |= other.transforms
        self.skipped |= other.skipped


class AlignedFrames(NamedTuple):
    """An utterance's alignment, and its main stream at each stage of the pipeline."""

    key: str
    codes: Array
    centred: Array  # Less the speaker's mean, and no more.
    unadapted: Array
    adapted: Array


class AlignedBatch:
    """Aligned utterances, end to end."""

    def __init__(self, utterances: Sequence[AlignedFrames]) -> None:
        self.utterances = utterances
        self.starts = offsets([len(utterance.codes) for utterance in utterances])
        self.frames = np.concatenate([utterance.adapted for utterance in utterances])
        self.parts = Segmentation.of_several([utterance.codes for utterance in utterances])

    def every(self, stride: int) -> Array:
        """Every so many frames, counted within each utterance so that sharding does not change the choice."""
        frames_in = np.arange(len(self.frames)) - np.repeat(self.starts[:-1], np.diff(self.starts))
        return np.flatnonzero(frames_in % stride == 0)
