"""The pieces in which a long recording is searched."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.features.clock import FrameClock
from dwell.features.extraction import is_silent
from dwell.features.front_end import FrontEnd
from dwell.features.streams import Features
from dwell.recognition.confidence.judge import Findings
from dwell.search.interface import Outcome
from dwell.search.paths import UnitPath
from dwell.syllables.pauses import PAUSE_MARGIN_SECONDS, outside_long_pauses

# Longer audio is cut at its quietest moments, which keeps time linear and memory flat.
LONGEST_PIECE_SECONDS = 25.0
SHORTEST_PIECE_SECONDS = 10.0
QUIET_SECONDS = 0.31  # The length of such a moment.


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


def most_frames_uncut(clock: FrameClock) -> int:
    return clock.frames_in(LONGEST_PIECE_SECONDS) + clock.frames_in(QUIET_SECONDS)


def cut_at_pauses(loudness: Array, clock: FrameClock) -> list[tuple[int, int]]:
    """Each piece's first frame, and the frame after its last."""
    quiet_frames = clock.frames_in(QUIET_SECONDS)
    cuts = [0]
    while len(loudness) - cuts[-1] > most_frames_uncut(clock):
        earliest = cuts[-1] + clock.frames_in(SHORTEST_PIECE_SECONDS)
        latest = cuts[-1] + clock.frames_in(LONGEST_PIECE_SECONDS)
        moments = np.convolve(loudness[earliest:latest], np.ones(quiet_frames), "valid")
        cuts.append(earliest + int(moments.argmin()) + quiet_frames // 2)
    return list(itertools.pairwise([*cuts, len(loudness)]))


def pieces_of(raw: Array, features: Features, front_end: FrontEnd, skips_pauses: bool) -> Iterator[Piece]:
    """`raw` has the front end's frames, and `features` the normalised ones. Digital silence gives no piece."""
    clock = front_end.clock
    for first, last in cut_at_pauses(front_end.loudness(raw), clock):
        if is_silent(raw[first:last]):
            continue
        if skips_pauses:
            kept = outside_long_pauses(front_end.decibels(raw[first:last]), clock.frames_in(PAUSE_MARGIN_SECONDS))
            yield Piece(first, last, features[first + kept], kept)
        else:
            yield Piece(first, last, features[first:last])
