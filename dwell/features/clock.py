"""The frame clock: where frames lie in the samples, and in time."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from dwell.arrays import Array
from dwell.checks import check_settings


@dataclass(frozen=True)
class FrameClock:
    sample_rate: int = 16000
    frame_length_ms: float = 25.0
    frame_shift_ms: float = 10.0

    def __post_init__(self) -> None:
        ranges = {"sample_rate": (4000, 768_000), "frame_length_ms": (4, 1000), "frame_shift_ms": (0.25, 1000)}
        check_settings(self, ranges)

    @property
    def frame_samples(self) -> int:
        return int(self.sample_rate * self.frame_length_ms / 1000)

    @property
    def shift_seconds(self) -> float:
        return self.frame_shift_ms / 1000

    def frames_in(self, seconds: float) -> int:
        """The number of frames nearest to a duration, and at least one."""
        return max(round(seconds / self.shift_seconds), 1)

    def at_frame_shift(self, seconds: float) -> "FrameClock":
        """For stored features whose data directory states their shift. 0 changes nothing."""
        if not seconds or math.isclose(seconds, self.shift_seconds):
            return self
        shift_ms = round(1000 * seconds, 6)
        return dataclasses.replace(self, frame_shift_ms=shift_ms, frame_length_ms=max(self.frame_length_ms, shift_ms))

    def boundary_seconds(self, frame: float) -> float:
        """When the change from `frame - 1` to `frame` happens: midway between their centres."""
        return (frame * self.frame_shift_ms + (self.frame_length_ms - self.frame_shift_ms) / 2) / 1000

    def boundary_frames(self, seconds: Array) -> Array:
        """The inverse of `boundary_seconds`, to the nearest frame."""
        return np.rint((seconds - self.boundary_seconds(0)) / self.shift_seconds).astype(np.int64)

    def duration(self, frames: int) -> float:
        """The seconds from the start of the first of so many frames to the end of the last."""
        return round(self.boundary_seconds(frames) + self.boundary_seconds(0), 4)

    def frame_starts(self, samples: int) -> Array:
        """Each frame's first sample. Each is rounded by itself, so a fractional shift does not drift."""
        shift = self.sample_rate * self.frame_shift_ms / 1000
        count = max(0, math.floor((samples - self.frame_samples) / shift) + 1)
        return (np.arange(count) * shift).astype(np.int64)
