"""From samples as they arrive to a network's scores, in blocks that do not depend on how the samples were cut."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.features.bands import compute_bands
from dwell.features.mfcc import FeatureOptions
from dwell.features.running_mean import MeanStream, RunningMean
from dwell.models.convolution import STEP, Convolution

BLOCK_FRAMES = 10 * STEP


class Block(NamedTuple):
    features: Array
    table: Array  # Their scores, as a whole file would give them.
    guessed: Array  # The scores of the frames after them, whose context has not all been heard.


class BlockScorer:
    def __init__(self, front_end: FeatureOptions, pipeline: RunningMean, network: Convolution) -> None:
        self._front_end = front_end
        self._network = network
        self._mean = MeanStream(pipeline)
        # `_cut` counts the frames made so far.
        self._samples = np.zeros(0, np.float32)
        self._cut = 0
        self._features = np.zeros((0, pipeline.width), np.float32)
        self._scored = 0

    def _first_sample(self, frame: int) -> int:
        return int(frame * self._front_end.sample_rate * self._front_end.frame_shift_ms / 1000)

    def _score(self, bands: Array, last: bool) -> Block:
        features = np.vstack([self._features, self._mean.push(bands, last)])
        first = self._scored
        table = np.zeros((0, self._network.states), np.float32)
        table = self._network.log_likelihoods(features, first) if len(features) > first else table
        behind, ahead = self._network.reach
        end = len(features) if last else max((len(features) - ahead) // STEP * STEP, first)
        self._features = features[max(end - behind, 0) :]
        self._scored = min(end, behind)
        return Block(features[first:end], table[: end - first], table[end - first :])

    def push(self, samples: Array) -> Iterator[Block]:
        self._samples = np.concatenate([self._samples, samples])
        span = self._first_sample(BLOCK_FRAMES) + self._front_end.frame_samples
        while len(self._samples) >= span:
            bands = compute_bands(self._samples[:span], self._front_end)[:BLOCK_FRAMES]
            used = self._first_sample(self._cut + BLOCK_FRAMES) - self._first_sample(self._cut)
            self._samples = self._samples[used:]
            self._cut = self._cut + BLOCK_FRAMES
            yield self._score(bands, last=False)

    def close(self) -> Block:
        return self._score(compute_bands(self._samples, self._front_end), last=True)
