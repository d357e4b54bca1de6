"""An encoder's hidden frames as a front end, on the same clock as the others."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from dwell.arrays import Array, floats
from dwell.checks import require
from dwell.compiled import kernel
from dwell.errors import DwellError, made_for_another_model
from dwell.features.clock import FrameClock
from dwell.features.encoders.design import HIDDEN_SHIFT, SAMPLE_RATE
from dwell.features.encoders.windows import (
    LONG_WINDOWS,
    SHORT_WINDOWS,
    at_standard_level,
    windows_of,
    without_long_pauses,
)
from dwell.features.front_end import FrontEnd
from dwell.features.spectral import Filterbank
from dwell.io.audio.resampling import resample

if TYPE_CHECKING:
    from dwell.features.encoders.network import EncoderNetwork

# A few values are a hundred times the rest. Their inverse hyperbolic sines, times this, all fit a byte.
STEPS = 24.0
LARGEST = 127
MERGED_FRAMES = 2


@kernel
def _add_at_mean_magnitude(frames: Array, magnitude: float, sums: Array) -> None:
    for t in range(len(frames)):
        row = frames[t]
        total = np.float32(0)
        for i in range(len(row)):
            total += abs(row[i])
        scale = np.float32(magnitude / (total / len(row) + 1e-9))
        sum_row = sums[t]
        for i in range(len(row)):
            sum_row[i] += scale * row[i]


def _mixed(layers: list[Array]) -> Array:
    """The mean of the layers' frames, each scaled to a mean magnitude of 1."""
    mean = np.zeros_like(layers[0])
    for frames in layers:
        _add_at_mean_magnitude(frames, 1 / len(layers), mean)
    # `np.arcsinh`, several times as quickly: NumPy has a vector form of that only for AVX-512.
    return np.asarray(np.copysign(np.log(np.abs(mean) + np.sqrt(mean * mean + 1)), mean) * np.float32(STEPS))


@kernel
def _interpolate_to_bytes(hidden: Array, places: Array, frames: Array) -> None:
    """Into all but the first column of `frames`. Each has its place among the `hidden` ones."""
    for t in range(len(places)):
        place = min(max(places[t], 0.0), len(hidden) - 1.0)
        earlier = min(int(place), len(hidden) - 2)
        share_of_later = np.float32(place - earlier)
        before = hidden[earlier]
        after = hidden[earlier + 1]
        row = frames[t, 1:]
        for i in range(len(before)):
            value = np.rint(before[i] + share_of_later * (after[i] - before[i]))
            row[i] = min(max(value, np.float32(-LARGEST)), np.float32(LARGEST))


@dataclass(frozen=True)
class OfNetwork(FrontEnd):
    """A frame's first byte is its decibels. A subclass's field `network` is no setting: stored features need none."""

    source: str = ""
    digest: str = ""  # Of the network that made the frames.

    def decibels(self, frames: Array) -> Array:
        return floats(frames[:, 0])

    def _with_decibels(self, samples: Array, others: Mapping[str, Array]) -> tuple[Array, Array]:
        """Frames that are to be filled in, and their decibels before rounding."""
        bands = Filterbank(self.clock)
        are_at_hand = bands.name in others and others[bands.name].shape[1] == bands.width
        decibels = bands.decibels(others[bands.name] if are_at_hand else bands.compute(samples))
        frames = np.empty((len(decibels), self.width), np.int8)
        frames[:, 0] = np.rint(np.clip(decibels, 0, LARGEST))
        return frames, decibels

    def settings(self) -> dict[str, Any]:
        own = {each.name: getattr(self, each.name) for each in dataclasses.fields(self) if each.name != "network"}
        return {"name": self.name, **own, "clock": dataclasses.asdict(self.clock)}


@dataclass(frozen=True)
class Encoded(OfNetwork):
    """A frame has its decibels, and then the hidden values. They are bytes, since an hour of floats takes 700 MB."""

    name = "encoder"
    hidden_width: int = 0
    # Whether its windows are short and lack long pauses, and its later layers take frames in pairs. Not for aligning.
    thinned: bool = False
    network: "EncoderNetwork | None" = field(default=None, compare=False)

    @classmethod
    def of(cls, folder: Path, clock: FrameClock, thinned: bool = False) -> Self:
        from dwell.features.encoders.network import EncoderNetwork

        network = EncoderNetwork(folder)
        width = network.design.width
        return cls(
            clock, source=network.source, digest=network.digest, hidden_width=width, thinned=thinned, network=network
        )

    @property
    def width(self) -> int:
        return 1 + self.hidden_width

    def with_files(self, model_folder: Path) -> Self:
        opened = self.of(model_folder / self.name, self.clock, self.thinned)
        if opened != self:
            raise made_for_another_model(model_folder / self.name)
        return opened

    def compute(self, samples: Array) -> Array:
        return self.compute_beside(samples, others={})

    def compute_beside(self, samples: Array, others: Mapping[str, Array]) -> Array:
        if not self.network:
            raise DwellError("the model has no encoder to compute its features with. Give a whole model folder.")
        clock = self.clock
        frames, decibels = self._with_decibels(samples, others)
        centres = (clock.frame_starts(len(samples)) + clock.frame_samples / 2) * (SAMPLE_RATE / clock.sample_rate)
        samples = resample(samples, clock.sample_rate, SAMPLE_RATE)
        for window in windows_of(len(samples), SHORT_WINDOWS if self.thinned else LONG_WINDOWS):
            heard = at_standard_level(samples[window.first : window.last])
            rows = slice(*np.searchsorted(centres, [window.used_from, window.used_to]))
            times = centres[rows] - window.first
            if self.thinned:
                inside = slice(*np.searchsorted(centres, [window.first, window.last]))
                centres_inside = centres[inside] - window.first
                heard, times = without_long_pauses(heard, times, centres_inside, decibels[inside], clock)
            hidden = _mixed(self.network.hidden_frames(heard, MERGED_FRAMES if self.thinned else 1))
            require(hidden.shape[1] == self.hidden_width, "the encoder does not fit its manifest. Prepare it again")
            places = (times - self.network.design.first_centre) / HIDDEN_SHIFT
            _interpolate_to_bytes(hidden, places, frames[rows])
        return frames
