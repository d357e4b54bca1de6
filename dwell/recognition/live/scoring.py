"""From samples as they arrive to scores, in blocks that do not depend on how the samples were cut."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up
from dwell.features.running_mean import LiveMean
from dwell.models.acoustic import AcousticModel

BLOCK_SECONDS = 0.3


class Block(NamedTuple):
    frames: Array  # Normalised.
    table: Array  # Their scores, as a whole file would give them.
    guessed: Array  # The scores of the frames after them, whose context has not all arrived.


def can_run_live(model: AcousticModel) -> bool:
    return len(model.scorers) == 1 and model.streams[0].pipeline.has_running_mean and not model.is_speaker_adapted


class BlockScorer:
    def __init__(self, model: AcousticModel) -> None:
        self._front_end, pipeline = model.streams[0]
        (self._scorer,) = model.scorers
        self._mean = LiveMean(pipeline)
        self._block_frames = divide_up(model.clock.frames_in(BLOCK_SECONDS), self._scorer.step) * self._scorer.step
        self._samples = np.zeros(0, np.float32)  # From the start of the next frame.
        self._frames_made = 0
        self._frames = np.zeros((0, pipeline.width), np.float32)  # Those that scores to come depend on.
        self._frames_scored = 0  # Of those.

    def _first_sample(self, frame: int) -> int:
        clock = self._front_end.clock
        return int(frame * clock.sample_rate * clock.frame_shift_ms / 1000)

    def _score(self, raw: Array, is_last: bool) -> Block:
        scorer = self._scorer
        frames = np.vstack([self._frames, self._mean.push(raw, is_last)])
        first = self._frames_scored
        if len(frames) > first:
            table = scorer.log_likelihoods_from(frames, first)
        else:
            table = np.zeros((0, scorer.states), np.float32)
        with_whole_context = (len(frames) - scorer.reach.after) // scorer.step * scorer.step
        end = len(frames) if is_last else max(with_whole_context, first)
        self._frames = frames[max(end - scorer.reach.before, 0) :]
        self._frames_scored = min(end, scorer.reach.before)
        return Block(frames[first:end], table=table[: end - first], guessed=table[end - first :])

    def push(self, samples: Array) -> Iterator[Block]:
        self._samples = np.concatenate([self._samples, samples])
        block_samples = self._first_sample(self._block_frames) + self._front_end.clock.frame_samples
        while len(self._samples) >= block_samples:
            raw = self._front_end.compute(self._samples[:block_samples])[: self._block_frames]
            used = self._first_sample(self._frames_made + self._block_frames) - self._first_sample(self._frames_made)
            self._samples = self._samples[used:]
            self._frames_made += self._block_frames
            yield self._score(raw, is_last=False)

    def close(self) -> Block:
        return self._score(self._front_end.compute(self._samples), is_last=True)
