"""Varied utterances, laid end to end and cut into minibatches."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up, floats
from dwell.models.acoustic import AcousticModel
from dwell.models.convolution import STEP, ConvolutionalNetwork, stem_inputs
from dwell.syllables.pauses import near
from dwell.training.neural.augmentation import Random
from dwell.training.neural.examples import Example
from dwell.training.neural.kinds import NetworkKind

# A minibatch has so many rows, each of so many steps. A larger one no longer fits a CPU's cache.
ROWS = 16
ROW_STEPS = 64
# Most utterances are shown without their long pauses, which are easy, and which recognition skips.
WHOLE_PAUSES_SHARE = 0.3
PAUSE_MARGIN_SECONDS = (0.08, 0.32)  # Of such a pause, something in this range is kept at each end.
LARGEST_PRIOR = 0.04


class Minibatch(NamedTuple):
    """Step by step, with the rows side by side in each."""

    inputs: Array
    states: Array  # Of each step's frames.
    weights: Array | None = None  # Likewise, if they do not all count fully.


def state_log_priors(source: AcousticModel, examples: Sequence[Example]) -> Array:
    """As often as training will show each state."""
    mean_margin = source.clock.frames_in(sum(PAUSE_MARGIN_SECONDS) / 2)
    counts = np.ones(source.states)
    for example in examples:
        chance_of_showing = np.where(near(example.is_spoken, mean_margin), 1, WHOLE_PAUSES_SHARE)
        counts += np.bincount(example.states, weights=chance_of_showing, minlength=source.states)
    return np.asarray(np.log(counts / counts.sum()))


def priors_for_searching(log_priors: Array, network: ConvolutionalNetwork) -> Array:
    """In steps, one state has nearly all of the pauses. Divided by so large a prior, it loses noise to short words."""
    return floats(np.minimum(log_priors, np.log(LARGEST_PRIOR))) if network.output_step > 1 else log_priors


def _weights_of(example: Example, frames: Array) -> Array:
    return np.ones(len(frames), np.float32) if example.weights is None else example.weights[frames]


class Augmenter(NamedTuple):
    model: AcousticModel
    kind: NetworkKind
    strength: float

    def varied(self, example: Example, random: Random) -> tuple[Array, Array]:
        """The frames, and for each the example's frame that it stands for."""
        if example.rough_copies and random.random() < self.kind.rough_share:
            example = example.rough_copies[random.integers(len(example.rough_copies))]
        frames, origins = self.kind.varied(self.model, example, self.strength, random)
        is_spoken = example.is_spoken[origins]
        if random.random() > WHOLE_PAUSES_SHARE and is_spoken.any():
            shortest, longest = map(self.model.clock.frames_in, PAUSE_MARGIN_SECONDS)
            is_kept = near(is_spoken, int(random.integers(shortest, max(longest, shortest + 1))))
            return frames[is_kept], origins[is_kept]
        return frames, origins

    def minibatches(self, examples: Sequence[Example], random: Random) -> tuple[int, Iterator[Minibatch]]:
        """Their number, and themselves. The rows are shuffled."""
        variants, origins = zip(*(self.varied(example, random) for example in examples), strict=True)
        frames = np.concatenate(variants)
        del variants
        states = np.concatenate([example.states[shown] for example, shown in zip(examples, origins, strict=True)])
        weights = None
        if any(example.weights is not None for example in examples):
            weights = np.concatenate(list(map(_weights_of, examples, origins)))
        network = self.model.scorer_of(ConvolutionalNetwork)
        row_frames = ROW_STEPS * STEP
        shuffled_rows = random.permutation(divide_up(len(states), row_frames))
        count = max(round(len(shuffled_rows) / ROWS), 1)

        def minibatch(rows: Array) -> Minibatch:
            step_starts = (np.arange(0, row_frames, STEP)[:, None] + rows * row_frames).ravel()
            step_starts %= max(len(states) - STEP, 1)  # The last row wraps around.
            inputs = stem_inputs(frames, step_starts, network.stacked)
            step_frames = step_starts[:, None] + np.arange(STEP)
            return Minibatch(
                inputs=self.kind.stem_rows(inputs, network, self.strength, random),
                states=states.take(step_frames, mode="clip"),
                weights=None if weights is None else weights.take(step_frames, mode="clip"),
            )

        return count, map(minibatch, np.resize(shuffled_rows, (count, ROWS)))
