"""A pretrained CTC model's log posteriors as a front end. Each of its steps gives two frames."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from dwell.arrays import Array, floats
from dwell.errors import DwellError, made_for_another_model
from dwell.features.encoders.design import HIDDEN_SHIFT
from dwell.features.encoders.front_end import LARGEST, OfNetwork
from dwell.features.encoders.windows import windows_of
from dwell.parallel import ordered_map
from dwell.progress import progress

if TYPE_CHECKING:
    from dwell.features.encoders.letter_network import LetterNetwork

# The columns of a frame's scores. Each letter's follows.
BLANK_COLUMN, DELIMITER_COLUMN, UNKNOWN_COLUMN, FIRST_LETTER_COLUMN = range(4)
FEW_WINDOWS = 20  # For more, the progress is shown.
FRAMES_IN_A_STEP = 2
STEPS_IN_A_NAT = 8.0  # Frames are bytes, since a Chinese model has thousands of letters.


def log_posteriors_in(frames: Array) -> Array:
    return np.asarray((floats(frames[:, 1:]) - LARGEST) / np.float32(STEPS_IN_A_NAT))


@dataclass(frozen=True)
class LetterScores(OfNetwork):
    """A frame has its decibels, and then its scores."""

    name = "letters"
    adapter: str = ""
    columns: Sequence[int] = ()  # For each of its outputs.
    network: "LetterNetwork | None" = field(default=None, compare=False)

    @property
    def width(self) -> int:
        return 2 + max(self.columns)

    def with_files(self, model_folder: Path) -> Self:
        from dwell.features.encoders.letter_network import LetterNetwork

        network = LetterNetwork(model_folder / self.name)
        if network.digest != self.digest:
            raise made_for_another_model(model_folder / self.name)
        return dataclasses.replace(self, network=network)

    def _by_column(self, outputs: Array) -> Array:
        """The outputs beyond its vocabulary are the tokeniser's added marks."""
        columns = np.append(self.columns, [UNKNOWN_COLUMN] * outputs.shape[1])[: outputs.shape[1]].astype(int)
        table = np.full((self.width - 1, len(outputs)), -np.inf, np.float32)
        np.logaddexp.at(table, columns, outputs.T)
        if DELIMITER_COLUMN not in self.columns:
            table[DELIMITER_COLUMN] = table[BLANK_COLUMN]
        return table.T

    def compute(self, samples: Array) -> Array:
        if not (network := self.network):
            raise DwellError("the model has no network to compute its features with. Give a whole model folder.")
        frames, _ = self._with_decibels(samples, others={})
        steps = np.arange(len(frames)) // FRAMES_IN_A_STEP
        windows = list(windows_of(len(samples)))
        heard = ordered_map(
            lambda window: network.log_posteriors(samples[window.first : window.last]), windows, network.threads
        )
        shown = progress(heard, "window", len(windows)) if len(windows) > FEW_WINDOWS else heard
        for window, outputs in zip(windows, shown, strict=True):
            table = self._by_column(outputs)
            rows = slice(*np.searchsorted(steps * HIDDEN_SHIFT, [window.used_from, window.used_to]))
            own = table[np.minimum(steps[rows] - window.first // HIDDEN_SHIFT, len(table) - 1)]
            frames[rows, 1:] = np.rint(np.maximum(LARGEST + STEPS_IN_A_NAT * own, -LARGEST))
        return frames
