"""One shard's stored features, streamed from its archive a group at a time."""

import functools
from collections.abc import Iterator
from pathlib import Path

from dwell.arrays import Array, floats
from dwell.corpus.kaldi import read_prepared
from dwell.corpus.utterances import Utterance
from dwell.features.mfcc import FeatureOptions
from dwell.io.archives import read_ark, read_entry
from dwell.io.tables import read_json

BATCH_SECONDS = 250.0


def cmvn_path(features: Path) -> Path:
    return features.with_name(f"{features.name}.cmvn.ark")


class Shard:
    """A features folder: a data directory with feats.scp and front_end.json, and its CMVN archive beside it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.groups = read_prepared(folder).groups()
        self.front_end = FeatureOptions(**read_json(folder / "front_end.json"))

    @functools.cached_property
    def cmvn(self) -> dict[str, Array]:
        return dict(read_ark(cmvn_path(self.folder)))

    def batches(self) -> Iterator[list[list[Utterance]]]:
        """Small groups are packed together, so that the cost of a batch's statistics is shared."""
        batch, seconds = [], 0.0
        for group in self.groups:
            batch.append(group)
            if (seconds := seconds + sum(utterance.seconds for utterance in group)) >= BATCH_SECONDS:
                yield batch
                batch, seconds = [], 0.0
        if batch:
            yield batch


def stored_features(group: list[Utterance]) -> list[Array]:
    return [floats(read_entry(utterance.features or "", utterance.key)) for utterance in group]
