"""The pieces in which a long recording is searched."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.recognition.engine import Outcome

# Longer audio is cut at its quietest moments, which keeps time linear and memory flat.
LONGEST_PIECE, SHORTEST_PIECE, QUIET_FRAMES = 2500, 1000, 31


class Piece(NamedTuple):
    first: int
    outcome: Outcome


class Effort(NamedTuple):
    """What an utterance's search cost. `searched` counts tokens, or segments in a segmental search."""

    relaxed: int
    unfinished: int
    searched: int
    gaussians: int

    @classmethod
    def of(cls, pieces: Sequence[Piece]) -> "Effort":
        outcomes = [piece.outcome for piece in pieces]
        relaxed, unfinished = any(o.relaxed for o in outcomes), any(not o.lattice.finished for o in outcomes)
        return cls(relaxed, unfinished, sum(o.searched for o in outcomes), sum(o.gaussians for o in outcomes))


def cut_at_pauses(energy: Array) -> list[tuple[int, int]]:
    cuts = [0]
    while len(energy) - cuts[-1] > LONGEST_PIECE + QUIET_FRAMES:
        first = cuts[-1] + SHORTEST_PIECE
        loudness = np.convolve(energy[first : cuts[-1] + LONGEST_PIECE], np.ones(QUIET_FRAMES), "valid")
        cuts.append(first + int(loudness.argmin()) + QUIET_FRAMES // 2)
    return list(zip(cuts, [*cuts[1:], len(energy)], strict=True))
