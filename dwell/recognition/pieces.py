"""The pieces in which a long recording is searched."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.features.cutting import Lengths, cut_at_pauses
from dwell.features.extraction import is_silent
from dwell.features.front_end import FrontEnd
from dwell.features.streams import Features
from dwell.graph.paths import UnitPath
from dwell.recognition.confidence.judge import Findings
from dwell.search.interface import Outcome
from dwell.syllables.pauses import PAUSE_MARGIN_SECONDS, outside_long_pauses

# Longer audio is cut at its quietest moments, which keeps time linear and memory flat.
PIECES = Lengths(shortest=10.0, longest=25.0, leeway=0.31, moment=0.31)


class Piece(NamedTuple):
    """What is searched of frames `first` to `last` of a recording."""

    first: int
    last: int
    features: Features
    kept: Array | None = None  # If pauses are skipped: the frames that are not, counted from `first`.

    @property
    def true_frames(self) -> Array | None:
        """The true place of each boundary between the kept frames."""
        return None if self.kept is None else np.concatenate([[0], self.kept[1:], [self.last - self.first]])


class SearchedPiece(NamedTuple):
    first: int
    outcome: Outcome
    path: UnitPath  # The best one.
    findings: Findings = Findings()


class Effort(NamedTuple):
    """What an utterance's search cost. The first two are 0 or 1, so that they can be summed over utterances."""

    relaxed: int
    unfinished: int
    searched: int
    gaussians: int
    frames: int

    @classmethod
    def of(cls, pieces: Sequence[SearchedPiece]) -> "Effort":
        outcomes = [piece.outcome for piece in pieces]
        return cls(
            relaxed=any(outcome.relaxed for outcome in outcomes),
            unfinished=any(not outcome.lattice.finished for outcome in outcomes),
            searched=sum(outcome.searched for outcome in outcomes),
            gaussians=sum(outcome.gaussians for outcome in outcomes),
            frames=sum(outcome.frames for outcome in outcomes),
        )


def pieces_of(raw: Array, features: Features, front_end: FrontEnd, skips_pauses: bool) -> Iterator[Piece]:
    """`raw` has the front end's frames, and `features` the normalised ones. Digital silence gives no piece."""
    clock = front_end.clock
    is_long = len(raw) > PIECES.most_frames_uncut(clock)  # A clip is spared its loudness.
    for first, last in cut_at_pauses(front_end.loudness(raw), PIECES, clock) if is_long else [(0, len(raw))]:
        if is_silent(raw[first:last]):
            continue
        if skips_pauses:
            kept = outside_long_pauses(front_end.decibels(raw[first:last]), clock.frames_in(PAUSE_MARGIN_SECONDS))
            yield Piece(first, last, features[first + kept], kept)
        else:
            yield Piece(first, last, features[first:last])
