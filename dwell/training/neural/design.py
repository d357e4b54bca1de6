"""A network's size and its number of epochs, from the amount of speech; and its first weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers
from dwell.checks import check_settings
from dwell.models.convolution import STEM_FRAMES, STEP, ConvolutionalNetwork

TAPS = 7  # Of each block's convolution.
WIDENING = 2  # Of its feed-forward layer.
NARROW = 96  # The width of a frame before the last layer.
FEWEST_HOURS_SEEN = 3.5  # About 300 steps. With far fewer, a network learns nothing from however little speech.


@dataclass(frozen=True)
class NetworkOptions:
    trainer: str = "bands"
    model_size: float = 1.0
    training_effort: float = 1.0
    sequence_share: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        check_settings(self, {"model_size": (1e-3, 100), "training_effort": (1e-3, 1000), "sequence_share": (0, 1)})


class Design(NamedTuple):
    width: int
    epochs: float
    strength: float  # Of noise and masks, which much speech needs less.

    @classmethod
    def of(cls, hours: float, epochs_over_an_hour: float, options: NetworkOptions, width_factor: float = 1) -> "Design":
        """Small sets need more epochs than large ones, and tiny ones cannot repay them."""
        epochs = epochs_over_an_hour * min(hours**-0.4, 1.25, 0.1 + 1.9 * hours)
        return cls(
            width=32 * int(np.clip(round(width_factor * options.model_size**0.5 * 4.3 * hours**0.2), 1, 24)),
            epochs=max(epochs, FEWEST_HOURS_SEEN / hours, 1.0) * options.training_effort,
            strength=min(hours**-0.35, 1.0),
        )


class Blueprint(NamedTuple):
    """All of a new network but its input."""

    width: int
    ahead: Sequence[int]  # For each block.
    log_priors: Array
    seed: int = 0
    kind: type[ConvolutionalNetwork] = ConvolutionalNetwork

    def untrained(self, input_scale: Array, stacked: int) -> ConvolutionalNetwork:
        """The stem takes the first `stacked` columns from each of its frames."""
        random = np.random.default_rng(self.seed)

        def matrix(rows: int, columns: int, gain: float = 1.0) -> Array:
            return floats(random.normal(0, gain / rows**0.5, (rows, columns)))

        weights = {
            "stem": matrix(len(input_scale) + (STEM_FRAMES - 1) * stacked, self.width),
            "head": matrix(self.width, STEP * NARROW),
            "out": matrix(STEP * NARROW // self.kind.outputs_in_a_step, len(self.log_priors), gain=0.3),
        }
        weights |= {f"{name}_bias": np.zeros(values.shape[1], np.float32) for name, values in weights.items()}
        for block, ahead in enumerate(self.ahead):
            weights[f"taps.{block}"] = matrix(TAPS, self.width, gain=0.7)
            weights[f"taps.{block}"][TAPS - 1 - ahead] += 1  # Each step starts by mostly seeing itself.
            weights[f"up.{block}"] = matrix(self.width, WIDENING * self.width)
            weights[f"up_bias.{block}"] = np.zeros(WIDENING * self.width, np.float32)
            weights[f"down.{block}"] = matrix(WIDENING * self.width, self.width, gain=0.3)
        return self.kind(
            input_scale=floats(input_scale),
            log_priors=floats(self.log_priors),
            ahead=integers(self.ahead),
            weights=weights,
        )
