"""From samples as they arrive to scores, in blocks that do not depend on how the samples were cut."""

from collections.abc import Iterator

import numpy as np

from dwell.arrays import Array, divide_up
from dwell.features.running_mean import LiveMean
from dwell.models.acoustic import AcousticModel
from dwell.models.scorer import Block

BLOCK_SECONDS = 0.3


def can_run_live(model: AcousticModel) -> bool:
    return len(model.scorers) == 1 and model.streams[0].pipeline.has_running_mean and not model.is_speaker_adapted


class BlockScorer:
    def __init__(self, model: AcousticModel) -> None:
        self._front_end, pipeline = model.streams[0]
        (scorer,) = model.scorers
        self._scorer = scorer.for_stream()
        self._mean = LiveMean(pipeline)
        self._block_frames = divide_up(model.clock.frames_in(BLOCK_SECONDS), scorer.step) * scorer.step
        self._samples = np.zeros(0, np.float32)  # From the start of the next frame.
        self._frames_made = 0

    def _first_sample(self, frame: int) -> int:
        clock = self._front_end.clock
        return int(frame * clock.sample_rate * clock.frame_shift_ms / 1000)

    def _score(self, raw: Array, is_last: bool) -> Block:
        return self._scorer.push(self._mean.push(raw, is_last), is_last)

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
