"""Lay a sound track's frames on the clock that a player shows."""

from collections.abc import Iterable, Iterator

import numpy as np

from dwell import limits
from dwell.arrays import Array
from dwell.errors import UtteranceError
from dwell.io.audio.spool import BLOCK_FRAMES

START_TOLERANCE_SECONDS = 0.005
TOLERANCE_SECONDS = 0.05  # Later stamps jitter by a frame or so, in formats that count milliseconds.
LONGEST_OVERLAP_SECONDS = 0.25  # A stamp that goes back by more starts a new part. Speech is never cut for it.
LONGEST_BROADCAST_GAP_SECONDS = 10.0  # As in FFmpeg, for formats whose stamps may jump.

TimedBlock = tuple[float | None, Array, int]  # Its time stamp if it has one, samples by channels, and their rate.


def _silence(frames: int, channels: int) -> Iterator[Array]:
    for first in range(0, frames, BLOCK_FRAMES):
        yield np.zeros((min(BLOCK_FRAMES, frames - first), channels), np.float32)


def follow_stamps(
    blocks: Iterable[TimedBlock], origin: float, may_jump: bool, name: str
) -> Iterator[tuple[Array, int]]:
    """Blocks end to end from time 0, which is the stamp `origin`. Silence fills a late start and any gap."""
    reached = 0.0
    for stamp, block, rate in blocks:
        gap = 0.0 if stamp is None else stamp - origin - reached
        tolerance = TOLERANCE_SECONDS if reached else START_TOLERANCE_SECONDS
        if gap < -LONGEST_OVERLAP_SECONDS or (may_jump and reached and gap > LONGEST_BROADCAST_GAP_SECONDS):
            origin += gap
        elif reached + gap > limits.DECODED_SECONDS:
            raise UtteranceError(f"{name} has a time stamp of {reached + gap:.0f} s; convert it to WAV or FLAC")
        elif gap > tolerance:
            frames = round(gap * rate)
            yield from ((silence, rate) for silence in _silence(frames, block.shape[1]))
            reached += frames / rate
        elif gap < -tolerance:
            block = block[round(-gap * rate) :]
        if len(block):
            yield block, rate
            reached += len(block) / rate
