"""The pieces in which a long recording is searched."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.recognition.engine import Outcome

# Longer audio is cut at its quietest moments, which keeps time linear and memory flat.
LONGEST_PIECE = 2500
SHORTEST_PIECE = 1000
QUIET_FRAMES = 31


class Stretch(NamedTuple):
    """What is searched of frames `first` to `last` of a recording."""

    first: int
    last: int
    kept: Array | None  # Counted from `first`, if pauses are skipped.
    features: Array
    bands: Array | None  # For a model's listener.

    @property
    def times(self) -> Array | None:
        """The true place of each boundary between the kept frames."""
        return None if self.kept is None else np.concatenate([[0], self.kept[1:], [self.last - self.first]])


class Piece(NamedTuple):
    first: int
    outcome: Outcome


class Effort(NamedTuple):
    """What an utterance's search cost. `searched` counts tokens, or segments in a segmental search."""

    relaxed: int
    unfinished: int
    searched: int
    gaussians: int
    frames: int

    @classmethod
    def of(cls, pieces: Sequence[Piece]) -> "Effort":
        outcomes = [piece.outcome for piece in pieces]
        relaxed = any(o.relaxed for o in outcomes)
        unfinished = any(not o.lattice.finished for o in outcomes)
        return cls(relaxed, unfinished, *(sum(getattr(o, name) for o in outcomes) for name in cls._fields[2:]))


def cut_at_pauses(energy: Array) -> list[tuple[int, int]]:
    cuts = [0]
    while len(energy) - cuts[-1] > LONGEST_PIECE + QUIET_FRAMES:
        first = cuts[-1] + SHORTEST_PIECE
        loudness = np.convolve(energy[first : cuts[-1] + LONGEST_PIECE], np.ones(QUIET_FRAMES), "valid")
        cuts.append(first + int(loudness.argmin()) + QUIET_FRAMES // 2)
    return list(zip(cuts, [*cuts[1:], len(energy)], strict=True))
