"""Follow the level of the speech in log-mel bands, whatever the pauses, the bangs and the changes of speaker.

A frame's weight says how much of a word it is, and not how loud it is. It is 1 at the top of any sound that stands well
over the noise, less on that sound's flanks, and nearly 0 in steady noise. So a bang counts only while it lasts,
and a quiet speaker counts as much as a loud one.
"""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Records
from dwell.compiled import kernel

# Levels are natural logarithms of power, of which one is 4.3 dB. Like the running mean's, these count frames.
PEAK_FALL = 0.1  # In each frame. A word's peak is forgotten in a pause of a second.
FLOOR_RISE = 0.007
# A peak this far over the noise floor begins to count, and one this much higher again counts in full.
LEAST_HEIGHT = 0.9
HEIGHT_RANGE = 4.5
# Any frame also counts a little as noise, with speech this far over it. So noise alone never passes for speech.
NOISE_WEIGHT = 0.002
OVER_NOISE = 5.0
MEMORY = 70.0  # In weights: about a second and a half of speech.


class Followed(NamedTuple):
    """Each has a value for each frame."""

    weights: Array
    levels: Array  # Of the speech up to the frame.


_STATE = np.dtype([(name, np.float64) for name in ("peak", "floor", "level", "weight")])


@kernel
def _follow(loudness: Array, band_means: Array, states: Records, out: Followed) -> None:
    state = states[0]
    for t in range(len(loudness)):
        state.peak = max(state.peak - PEAK_FALL, loudness[t])
        state.floor = min(state.floor + FLOOR_RISE, loudness[t])
        height = min(max((state.peak - state.floor - LEAST_HEIGHT) / HEIGHT_RANGE, 0.0), 1.0)
        as_speech = height * height
        weight = (as_speech + NOISE_WEIGHT) * np.exp((loudness[t] - state.peak) / 2)
        level = band_means[t] + OVER_NOISE * NOISE_WEIGHT / (as_speech + NOISE_WEIGHT)
        state.weight = min(state.weight + weight, MEMORY)
        state.level += weight / state.weight * (level - state.level)
        out.weights[t] = weight
        out.levels[t] = state.level


class SpeechLevel:
    def __init__(self) -> None:
        self._state = np.array([(-1e9, 1e9, 0.0, 0.0)], _STATE)

    def follow(self, bands: Array, amplitudes: Array) -> Followed:
        """For the frames after those that it has had."""
        followed = Followed(weights=np.empty(len(bands), np.float32), levels=np.empty(len(bands), np.float32))
        band_means = bands @ np.full(bands.shape[1], 1 / bands.shape[1], np.float32)
        _follow(2 * np.log(amplitudes), band_means, self._state, followed)
        return followed
