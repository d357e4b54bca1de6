"""A network's size and its number of epochs, from the amount of speech."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers
from dwell.checks import check_settings, require
from dwell.models.convolution import STEM_FRAMES, STEP, Convolution

KINDS = ("bands", "adapted")
BLOCKS = 6
TAPS = 7
WIDENING = 2
NARROW = 96
# With the stem and the running mean, a network on bands sees 45 frames ahead.
AHEAD = {"bands": (2, 2, 2, 2, 2, 0), "adapted": (3,) * BLOCKS}
EPOCHS_OVER_AN_HOUR = {"bands": 44, "adapted": 24}
FEWEST_HOURS_SEEN = 3.5  # About 300 steps. With far fewer, a network learns nothing from however little speech.


@dataclass(frozen=True)
class NetworkOptions:
    trainer: str = "bands"
    model_size: float = 1.0
    training_effort: float = 1.0
    sequence_share: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        require(self.trainer in KINDS, f"there is no trainer {self.trainer!r}. Use one of: {', '.join(KINDS)}")
        check_settings(self, {"model_size": (1e-3, 100), "training_effort": (1e-3, 1000), "sequence_share": (0, 1)})


class Design(NamedTuple):
    width: int
    epochs: float
    strength: float  # Of noise and masks, which much speech needs less.

    @classmethod
    def of(cls, hours: float, options: NetworkOptions) -> "Design":
        """Small sets need more epochs than large ones, and tiny ones cannot repay them."""
        width = 32 * int(np.clip(round(options.model_size**0.5 * 4.3 * hours**0.2), 1, 24))
        epochs = EPOCHS_OVER_AN_HOUR[options.trainer] * min(hours**-0.4, 1.25, 0.2 + 2 * hours)
        return cls(width, max(epochs, FEWEST_HOURS_SEEN / hours, 1.0) * options.training_effort, min(hours**-0.35, 1.0))


def untrained(options: NetworkOptions, width: int, input_scale: Array, stacked: int, log_priors: Array) -> Convolution:
    random = np.random.default_rng(options.seed)

    def matrix(rows: int, columns: int, gain: float = 1.0) -> Array:
        return floats(random.normal(0, gain / rows**0.5, (rows, columns)))

    weights = {
        "stem": matrix(len(input_scale) + (len(STEM_FRAMES) - 1) * stacked, width),
        "head": matrix(width, STEP * NARROW),
        "out": matrix(NARROW, len(log_priors), 0.3),
    }
    weights |= {f"{name}_bias": np.zeros(values.shape[1], np.float32) for name, values in weights.items()}
    for block, ahead in enumerate(AHEAD[options.trainer]):
        weights[f"taps.{block}"] = matrix(TAPS, width, 0.7)
        weights[f"taps.{block}"][TAPS - 1 - ahead] += 1  # Each step starts by mostly seeing itself.
        weights[f"up.{block}"] = matrix(width, WIDENING * width)
        weights[f"up_bias.{block}"] = np.zeros(WIDENING * width, np.float32)
        weights[f"down.{block}"] = matrix(WIDENING * width, width, 0.3)
    return Convolution(floats(input_scale), floats(log_priors), integers(AHEAD[options.trainer]), weights)
