"""Additive statistics: named matrices that sum across batches and shards, and travel as a Kaldi archive.

A batch is the same on any number of shards, and its statistics are put on a grid, so their sum is the same too.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dwell.arrays import Array, sum_by
from dwell.io.kaldi.archives import read_ark, write_indexed

Stats = dict[str, Array]
# A matrix whose name starts with this is sparse: its first column is a key, and rows with one key are summed.
KEYED = "keyed-"


def keyed_rows(keys: Array, rows: Array) -> Array:
    distinct, index = np.unique(keys, return_inverse=True)
    return np.column_stack([distinct, sum_by(index, rows, len(distinct))])


def add_stats(parts: Iterable[Stats]) -> Stats:
    total: Stats = {}
    for part in parts:
        for name, values in part.items():
            if name not in total:
                total[name] = values.astype(np.float64)
            elif name.startswith(KEYED):
                both = np.vstack([total[name], values])
                total[name] = keyed_rows(both[:, 0], both[:, 1:])
            else:
                total[name] += values
    return total


def write_stats(path: Path, stats: Stats) -> None:
    write_indexed(path, stats.items())


def read_stats(path: Path) -> Stats:
    return dict(read_ark(path))
