"""Front ends by name: from the recipe's flags, and from saved settings."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dwell.arrays import Array
from dwell.checks import check_settings
from dwell.features.clock import FrameClock
from dwell.features.encoders.front_end import Encoded
from dwell.features.encoders.letter_scores import LetterScores
from dwell.features.front_end import FrontEnd, frames_by_name
from dwell.features.spectral import Cepstra, Filterbank
from dwell.plugins import entry_named


@dataclass(frozen=True)
class SideBySide(FrontEnd):
    """Several front ends on one clock. An archive has one matrix for an utterance, so their frames are joined."""

    name = "side-by-side"
    parts: tuple[FrontEnd, ...] = ()

    @property
    def width(self) -> int:
        return sum(part.width for part in self.parts)

    def compute(self, samples: Array) -> Array:
        return np.hstack(list(frames_by_name(self.parts, samples).values()))

    def decibels(self, frames: Array) -> Array:
        return self.parts[0].decibels(frames[:, : self.parts[0].width])

    def loudness(self, frames: Array) -> Array:
        return self.parts[0].loudness(frames[:, : self.parts[0].width])

    def at_frame_shift(self, seconds: float) -> Self:
        parts = tuple(part.at_frame_shift(seconds) for part in self.parts)
        return dataclasses.replace(super().at_frame_shift(seconds), parts=parts)

    def settings(self) -> dict[str, Any]:
        return FrontEnd.settings(dataclasses.replace(self, parts=())) | {
            "parts": [part.settings() for part in self.parts]
        }

    @classmethod
    def from_settings(cls, clock: FrameClock, settings: dict[str, Any]) -> Self:
        return cls(clock, parts=tuple(map(front_end_from, settings["parts"])))


_BUILT_IN: list[type[FrontEnd]] = [Cepstra, Filterbank, Encoded, LetterScores, SideBySide]
FRONT_ENDS = {kind.name: kind for kind in _BUILT_IN}


def as_one_front_end(front_ends: Sequence[FrontEnd]) -> FrontEnd:
    if len(front_ends) == 1:
        return front_ends[0]
    return SideBySide(front_ends[0].clock, parts=tuple(front_ends))


def parts_of(front_end: FrontEnd) -> Sequence[FrontEnd]:
    """The inverse of `as_one_front_end`."""
    return front_end.parts if isinstance(front_end, SideBySide) else [front_end]


@dataclass(frozen=True)
class FeatureOptions:
    """The flags of compute_features.py. Before format 5, these were what was saved."""

    sample_rate: int = 16000
    frame_length_ms: float = 25.0
    frame_shift_ms: float = 10.0
    use_energy: bool = False
    dither: float = 1.0
    pitch: bool = False
    cepstra: bool = True
    bands: int = 0
    front_end: str = ""  # Another one, by name. It has its own settings, and the flags above do not apply.

    def __post_init__(self) -> None:
        check_settings(self, {"bands": (0 if self.cepstra else 8, 256)})

    def front_ends(self) -> list[FrontEnd]:
        if self.front_end:
            return [entry_named(self.front_end, FRONT_ENDS, "front end")()]
        clock = FrameClock(self.sample_rate, self.frame_length_ms, self.frame_shift_ms)
        chosen: list[FrontEnd] = []
        if self.cepstra:
            chosen.append(Cepstra(clock, use_energy=self.use_energy, dither=self.dither, pitch=self.pitch))
        if self.bands:
            chosen.append(Filterbank(clock, count=self.bands))
        return chosen


def front_end_from(saved: Mapping[str, Any]) -> FrontEnd:
    """The inverse of `FrontEnd.settings`."""
    if "name" not in saved:  # An older work directory's features.
        return as_one_front_end(FeatureOptions(**saved).front_ends())
    settings = dict(saved)
    kind = entry_named(settings.pop("name"), FRONT_ENDS, "front end")
    return kind.from_settings(FrameClock(**settings.pop("clock")), settings)
