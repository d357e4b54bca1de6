"""Where a speaker stops and starts: the sequential test of Li's paper (Eq. 7 to 9), on a loop of two states."""

import numpy as np

from dwell.arrays import Array
from dwell.features.clock import FrameClock

# The test's delay, t_delta, for a change to a pause and for a change to speech.
PAUSE_SECONDS = 0.35
SPEECH_SECONDS = 0.03
# Bounds on a frame's ratio. A long pause would otherwise outweigh the word that ends it.
MOST_FOR_PAUSE = 1.0
MOST_FOR_SPEECH = 5.0


def pause_ratios(table: Array, is_pause: Array) -> Array:
    """For each frame, the log-likelihood of the best pause state over that of the best other state."""
    others = np.max(table, axis=1, where=~is_pause, initial=-np.inf)
    return np.asarray(np.clip(table[:, is_pause].max(axis=1) - others, -MOST_FOR_SPEECH, MOST_FOR_PAUSE))


class PauseTest:
    def __init__(self, clock: FrameClock) -> None:
        self.is_speaking = False
        self._pause_delay = clock.frames_in(PAUSE_SECONDS)
        self._speech_delay = clock.frames_in(SPEECH_SECONDS)
        self._evidence = 0.0  # For a change: the sum of the ratios since it was at its lowest.
        self._frames_since_lowest = 0

    def ends_speech(self, pause_ratio: float) -> bool:
        """Take in a frame."""
        for_change = pause_ratio if self.is_speaking else -pause_ratio
        self._evidence = max(self._evidence + for_change, 0.0)
        self._frames_since_lowest = self._frames_since_lowest + 1 if self._evidence else 0
        delay = self._pause_delay if self.is_speaking else self._speech_delay
        if self._frames_since_lowest < delay or for_change <= 0:
            return False
        self.is_speaking = not self.is_speaking
        self._evidence = 0.0
        self._frames_since_lowest = 0
        return not self.is_speaking
