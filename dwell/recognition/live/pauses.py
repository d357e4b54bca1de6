"""Where a speaker stops and starts: the sequential test of Li's paper (Eq. 7 to 9), on a loop of two states."""

import numpy as np

from dwell.arrays import Array

# t_delta, for a change to each.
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
    def __init__(self, shift_seconds: float) -> None:
        self.speaking = False
        self._delays = [max(round(seconds / shift_seconds), 1) for seconds in (SPEECH_SECONDS, PAUSE_SECONDS)]
        self._total = 0.0
        self._since_lowest = 0

    def ends_speech(self, ratio: float) -> bool:
        """Take in a frame."""
        for_change = ratio if self.speaking else -ratio
        self._total = max(self._total + for_change, 0.0)
        self._since_lowest = self._since_lowest + 1 if self._total else 0
        if self._since_lowest < self._delays[self.speaking] or for_change <= 0:
            return False
        self.speaking = not self.speaking
        self._total = 0.0
        self._since_lowest = 0
        return not self.speaking
