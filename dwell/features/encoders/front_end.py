"""An encoder's hidden frames as a front end, on the same clock as the others."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from dwell.arrays import Array, floats
from dwell.errors import DwellError, made_for_another_model
from dwell.features.clock import FrameClock
from dwell.features.encoders.design import HIDDEN_SHIFT, SAMPLE_RATE
from dwell.features.encoders.windows import at_standard_level, windows_of
from dwell.features.front_end import FrontEnd
from dwell.features.spectral import Bands
from dwell.io.audio.reading import resample

if TYPE_CHECKING:
    from dwell.features.encoders.network import EncoderNetwork

# A few values are a hundred times the rest. Their inverse hyperbolic sines, times this, all fit a byte.
STEPS = 24.0
LARGEST = 127


def _mixed(layers: list[Array]) -> Array:
    """The mean of the layers' frames, each scaled to a mean magnitude of 1."""
    scaled = [frames / (np.abs(frames).mean(axis=1, keepdims=True) + 1e-9) for frames in layers]
    return np.asarray(np.arcsinh(np.mean(scaled, axis=0)) * np.float32(STEPS))


def _interpolated(frames: Array, places: Array) -> Array:
    places = np.clip(places, 0, len(frames) - 1)
    before = np.minimum(places.astype(int), len(frames) - 2)
    share_of_next = floats(places - before)[:, None]
    return np.asarray(frames[before] + share_of_next * (frames[before + 1] - frames[before]))


@dataclass(frozen=True)
class Encoded(FrontEnd):
    """A frame has its decibels, and then the hidden values. They are bytes, since an hour of floats takes 700 MB."""

    name = "encoder"
    source: str = ""
    digest: str = ""  # Of the network that made the frames.
    hidden_width: int = 0
    network: "EncoderNetwork | None" = field(default=None, compare=False)  # Stored features need none.

    @classmethod
    def of(cls, folder: Path, clock: FrameClock) -> Self:
        from dwell.features.encoders.network import EncoderNetwork

        network = EncoderNetwork(folder)
        width = network.design.width
        return cls(clock, source=network.source, digest=network.digest, hidden_width=width, network=network)

    @property
    def width(self) -> int:
        return 1 + self.hidden_width

    def with_files(self, model_folder: Path) -> Self:
        opened = self.of(model_folder / self.name, self.clock)
        if opened != self:
            raise made_for_another_model(model_folder / self.name)
        return opened

    def compute(self, samples: Array) -> Array:
        if not self.network:
            raise DwellError("the model has no encoder to compute its features with. Give a whole model folder.")
        clock = self.clock
        bands = Bands(clock)
        decibels = bands.decibels(bands.compute(samples))
        frames = np.empty((len(decibels), self.width), np.int8)
        frames[:, 0] = np.rint(np.clip(decibels, 0, LARGEST))

        centres = (clock.frame_starts(len(samples)) + clock.frame_samples / 2) * (SAMPLE_RATE / clock.sample_rate)
        samples = resample(samples, clock.sample_rate, SAMPLE_RATE)
        for window in windows_of(len(samples)):
            hidden = _mixed(self.network.hidden_frames(at_standard_level(samples[window.first : window.last])))
            rows = slice(*np.searchsorted(centres, [window.used_from, window.used_to]))
            places = (centres[rows] - window.first - self.network.design.first_centre) / HIDDEN_SHIFT
            frames[rows, 1:] = np.rint(np.clip(_interpolated(hidden, places), -LARGEST, LARGEST))
        return frames

    def decibels(self, frames: Array) -> Array:
        return floats(frames[:, 0])

    def settings(self) -> dict[str, Any]:
        settings = FrontEnd.settings(dataclasses.replace(self, network=None))
        del settings["network"]
        return settings
