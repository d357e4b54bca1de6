"""Join the networks that a round's shards have trained. Block momentum is after Chen and Huo."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.io.files.array_folders import prefixed, read_arrays, under, write_arrays

MOST_JOBS_FOR_BOOST = 9
MANIFEST = "impetus/impetus.json"
Arrays = dict[str, Array]


class Impetus(NamedTuple):
    """What a round hands on to the next, beside the model."""

    moments: Arrays  # The optimiser's. If each round began without them, the network would learn less.
    velocity: Arrays  # Of the weights, from round to round.

    @classmethod
    def read(cls, folder: Path) -> "Impetus":
        """An untrained model has none."""
        arrays = read_arrays(folder / MANIFEST)[1] if (folder / MANIFEST).exists() else {}
        return cls(under("moments", arrays), under("velocity", arrays))

    def write(self, folder: Path) -> None:
        write_arrays(folder / MANIFEST, {}, prefixed("moments", self.moments) | prefixed("velocity", self.velocity))


def boost(jobs: int) -> float:
    """Averaged jobs take fewer steps than one would, and averaging shortens them. So both must grow by this factor."""
    return float(min(jobs, MOST_JOBS_FOR_BOOST) ** 0.5)


def weighted_mean(parts: Iterable[Arrays], shares: Sequence[float]) -> Arrays:
    sums: Arrays = {}
    for arrays, share in zip(parts, shares, strict=True):
        sums |= {name: sums.get(name, 0) + share * values.astype(np.float64) for name, values in arrays.items()}
    return {name: floats(values) for name, values in sums.items()}


def with_block_momentum(start: Arrays, mean: Arrays, velocity: Arrays, jobs: int) -> tuple[Arrays, Arrays]:
    """The weights for the next round, and the new velocity. A steady movement is lengthened by the boost."""
    momentum = 1 - 1 / boost(jobs)
    velocity = {name: momentum * velocity.get(name, 0) + mean[name] - start[name] for name in mean}
    return {name: mean[name] + momentum * velocity[name] for name in mean}, velocity
