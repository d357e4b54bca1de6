"""The seam between audio and models: a front end turns samples into frames."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

from dwell.arrays import Array
from dwell.features.clock import FrameClock


@dataclass(frozen=True)
class FrontEnd(ABC):
    """A subclass's fields are its settings. They are saved as JSON, with the features and in the model."""

    name: ClassVar[str]  # Also of the stream that it gives.
    clock: FrameClock = FrameClock()

    @property
    @abstractmethod
    def width(self) -> int:
        """The number of values in a frame."""

    @abstractmethod
    def compute(self, samples: Array) -> Array:
        """One row for each of `clock.frame_starts`: float32, or int8 if it is very wide.

        The samples are on the scale of 16-bit audio.
        """

    def compute_beside(self, samples: Array, others: Mapping[str, Array]) -> Array:
        """The same, for one that can use the frames that `others`, by name, have made of these samples."""
        return self.compute(samples)

    @abstractmethod
    def decibels(self, frames: Array) -> Array:
        """Each frame's energy above digital silence. Pauses are told by it."""

    def loudness(self, frames: Array) -> Array:
        """Any measure that is lowest where a long recording is best cut."""
        return self.decibels(frames)

    def at_frame_shift(self, seconds: float) -> Self:
        return dataclasses.replace(self, clock=self.clock.at_frame_shift(seconds))

    def with_files(self, model_folder: Path) -> Self:
        """Ready to compute. One that has weights finds them in the model folder, under its name."""
        return self

    def settings(self) -> dict[str, Any]:
        return {"name": self.name, **dataclasses.asdict(self)}

    @classmethod
    def from_settings(cls, clock: FrameClock, settings: dict[str, Any]) -> Self:
        return cls(clock, **settings)


def frames_by_name(front_ends: Iterable[FrontEnd], samples: Array) -> dict[str, Array]:
    """Each may use the frames of those before it."""
    made: dict[str, Array] = {}
    for front_end in front_ends:
        made[front_end.name] = front_end.compute_beside(samples, made)
    return made
