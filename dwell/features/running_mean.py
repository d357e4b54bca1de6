"""Normalise log-mel bands by the speech heard so far, so that no speaker need be known and audio can stream."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import kernel
from dwell.features.extraction import is_silent
from dwell.features.speech_level import Followed, SpeechLevel
from dwell.features.streams import Pipeline

# These count frames, not seconds: a network is trained on what they give, and keeps them at any frame shift.
AHEAD = 12  # Frames. The level then rises before a word does.
FORGETTING = 0.998
PRIOR_FRAMES = 60.0  # The training speech's spectrum counts as this many, because a word's own would remove the word.
DEEPEST = np.float32(14)  # Under the running mean. Noise gates and digital silence then look alike.
SHAPE_TERMS = 16
NO_LEVEL = np.float32(-1e30)  # In place of a level of speech. The mean's own is then taken off.


def amplitudes(bands: Array) -> Array:
    """Each frame's mean amplitude. With these as weights, pauses of any length leave a mean alone."""
    halves = bands * np.float32(0.5)
    return np.asarray(np.exp(halves, out=halves) @ np.full(bands.shape[1], 1 / bands.shape[1], np.float32))


@functools.cache
def cosines(bands: int, terms: int) -> Array:
    """Bands by smooth curves across them."""
    return floats(np.cos(np.pi * (np.arange(bands)[:, None] + 0.5) * np.arange(1, terms + 1) / bands))


class _MeanSoFar(NamedTuple):
    mean: Array
    sums: Array  # Of the frames' weights, and of their squares.
    speech_level: Array  # The latest one.


@kernel
def _subtract_mean(
    bands: Array, followed: Followed, prior: Array, so_far: _MeanSoFar, first: int, shapes: Array, out: Array
) -> None:
    """`so_far` holds the frames before `first` already, and `followed` begins at that one.

    `shapes` gets the mean's difference from the prior.
    """
    mean = so_far.mean
    total = so_far.sums[0]
    squares = so_far.sums[1]
    for t in range(first, len(out) + AHEAD):
        if t < len(bands):
            weight = followed.weights[t - first]
            total = FORGETTING * total + weight
            squares = FORGETTING * squares + weight * weight
            share = np.float32(weight / total)
            so_far.speech_level[0] = followed.levels[t - first]
            frame = bands[t]
            for i in range(len(mean)):
                mean[i] += share * (frame[i] - mean[i])
        if t >= AHEAD:
            mean_level = np.float32(0)
            effective_frames = total * total / squares
            for i in range(len(mean)):
                mean_level += mean[i]
            mean_level = mean_level / np.float32(len(mean))
            level = so_far.speech_level[0] if so_far.speech_level[0] > NO_LEVEL else mean_level
            trust = np.float32(effective_frames / (effective_frames + PRIOR_FRAMES))
            frame = bands[t - AHEAD]
            shape = shapes[t - AHEAD]
            row = out[t - AHEAD]
            # The compiler makes two versions of this loop, and where the arrays lie picks one. They add in different
            # orders, which in double precision changes nothing.
            for i in range(len(mean)):
                shape[i] = trust * np.float32(np.float64(mean[i]) - mean_level - prior[i])
                value = np.float32(np.float64(frame[i]) - level - prior[i] - shape[i])
                floored = value if value > -DEEPEST else -DEEPEST
                row[i] = (floored + np.float32(2)) * np.float32(1 / 3)  # To about zero mean and unit variance.
    so_far.sums[0] = total
    so_far.sums[1] = squares


@dataclass(frozen=True, eq=False, repr=False)
class RunningMean(Pipeline):
    """Gives the bands less their running mean, and then that mean's shape. Its prior has no level of its own."""

    kind = "steady-mean"
    has_running_mean = True

    @property
    def width(self) -> int:
        return self.input_width + SHAPE_TERMS

    def follower(self) -> Callable[[Array], Followed]:
        """For one recording: each frame's weight in the mean, and the level to take off."""
        level = SpeechLevel()
        return lambda bands: level.follow(bands, amplitudes(bands))

    def apply(self, bands: Array) -> Array:
        if is_silent(bands):
            return np.zeros((len(bands), self.width), np.float32)
        return LiveMean(self).push(floats(bands), is_last=True)

    def normalise(self, utterances: Sequence[Array], cmvn: Array | None = None) -> list[Array]:
        return [self.apply(bands) for bands in utterances]


class LiveMean:
    """The same for frames as they arrive. The latest `AHEAD` of them wait for the next call."""

    def __init__(self, pipeline: Pipeline) -> None:
        assert isinstance(pipeline, RunningMean)
        self._pipeline = pipeline
        self._follow = pipeline.follower()
        self._so_far = _MeanSoFar(
            mean=np.zeros(pipeline.input_width, np.float32),
            sums=np.zeros(2),
            speech_level=np.full(1, NO_LEVEL, np.float32),
        )
        self._waiting = np.zeros((0, pipeline.input_width), np.float32)

    def push(self, bands: Array, is_last: bool = False) -> Array:
        width = self._pipeline.input_width
        has_begun = bool(self._so_far.sums[0])
        already_in_mean = len(self._waiting) if has_begun else 0
        if len(self._waiting):
            bands = np.vstack([self._waiting, bands])
        ready = max(len(bands) if is_last else len(bands) - AHEAD, 0)
        out = np.zeros((ready, self._pipeline.width), np.float32)
        if ready:
            shapes = np.empty((ready, width), np.float32)
            prior = self._pipeline.prior_mean
            followed = self._follow(bands[already_in_mean:])
            _subtract_mean(bands, followed, prior, self._so_far, already_in_mean, shapes, out)
            out[:, width:] = shapes @ (cosines(width, SHAPE_TERMS) * np.float32(4 / width))
        self._waiting = bands[ready:]
        return out
