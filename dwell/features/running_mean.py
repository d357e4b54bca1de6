"""Normalise log-mel bands by the speech heard so far, so that no speaker need be known and audio can stream."""

import functools
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.checks import require
from dwell.compiled import kernel
from dwell.features.extraction import is_silent

AHEAD = 12  # Frames. The level then rises before a word does.
FORGETTING = 0.998
PRIOR_FRAMES = 60.0  # The training speech's spectrum counts as this many, because a word's own would remove the word.
DEEPEST = np.float32(14)  # Under the running mean. Noise gates and digital silence then look alike.
SHAPE_TERMS = 16


def loudness(bands: Array) -> Array:
    """A frame's weight in a mean: its amplitude, so that pauses of any length leave the mean alone."""
    halves = bands * np.float32(0.5)
    return np.asarray(np.exp(halves, out=halves) @ np.full(bands.shape[1], 1 / bands.shape[1], np.float32))


@functools.cache
def cosines(bands: int, terms: int) -> Array:
    """Bands by smooth curves across them."""
    return floats(np.cos(np.pi * (np.arange(bands)[:, None] + 0.5) * np.arange(1, terms + 1) / bands))


class _Heard(NamedTuple):
    mean: Array
    sums: Array  # Of the weights, and of their squares.


@kernel
def _normalise(
    bands: Array, weights: Array, prior: Array, heard: _Heard, first: int, shapes: Array, out: Array
) -> None:
    """`heard` holds the frames before `first` already."""
    mean = heard.mean
    total = heard.sums[0]
    squares = heard.sums[1]
    for t in range(first, len(out) + AHEAD):
        if t < len(bands):
            total = FORGETTING * total + weights[t]
            squares = FORGETTING * squares + weights[t] * weights[t]
            share = np.float32(weights[t] / total)
            frame = bands[t]
            for i in range(len(mean)):
                mean[i] += share * (frame[i] - mean[i])
        if t >= AHEAD:
            level = np.float32(0)
            frames = total * total / squares
            for i in range(len(mean)):
                level += mean[i]
            level = level / np.float32(len(mean))
            trust = np.float32(frames / (frames + PRIOR_FRAMES))
            frame = bands[t - AHEAD]
            shape = shapes[t - AHEAD]
            row = out[t - AHEAD]
            for i in range(len(mean)):
                shape[i] = trust * (mean[i] - level - prior[i])
                value = frame[i] - level - prior[i] - shape[i]
                row[i] = ((value if value > -DEEPEST else -DEEPEST) + np.float32(2)) * np.float32(1 / 3)
    heard.sums[0] = total
    heard.sums[1] = squares


class RunningMean(NamedTuple):
    """A pipeline that gives the bands less their running mean, and then that mean's shape."""

    prior_mean: Array  # With no level of its own.

    @property
    def width(self) -> int:
        return len(self.prior_mean) + SHAPE_TERMS

    def apply(self, bands: Array) -> Array:
        count = len(self.prior_mean)
        require(bands.shape[1:] == (count,), "the features are not of the kind that the model was trained on")
        if is_silent(bands):
            return np.zeros((len(bands), self.width), np.float32)
        return MeanStream(self).push(floats(bands), last=True)


class MeanStream:
    """The same for frames as they arrive. The latest `AHEAD` wait for the next call."""

    def __init__(self, pipeline: RunningMean) -> None:
        self._pipeline = pipeline
        count = len(pipeline.prior_mean)
        self._heard = _Heard(np.zeros(count, np.float32), np.zeros(2))
        self._waiting = np.zeros((0, count), np.float32)

    def push(self, bands: Array, last: bool = False) -> Array:
        first, count = self._waiting.shape
        bands = np.vstack([self._waiting, bands]) if first else bands
        ready = len(bands) if last else len(bands) - AHEAD
        out = np.zeros((max(ready, 0), self._pipeline.width), np.float32)
        if ready > 0:
            shapes = np.empty((ready, count), np.float32)
            taken = first if self._heard.sums[0] else 0
            _normalise(bands, loudness(bands), self._pipeline.prior_mean, self._heard, taken, shapes, out)
            out[:, count:] = shapes @ (cosines(count, SHAPE_TERMS) * np.float32(4 / count))
        self._waiting = bands[len(out) :]
        return out
