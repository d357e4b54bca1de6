"""Where a speaker stops and starts: the sequential test of Li's paper (Eq. 7 to 9), on a loop of two states."""

import numpy as np

from dwell.arrays import Array, Records
from dwell.compiled import kernel
from dwell.models.scores import largest

# The test's delay, t_delta, for a change to a pause and for a change to speech.
PAUSE_SECONDS = 0.35
SPEECH_SECONDS = 0.03
# Bounds on a row's ratio. A long pause would otherwise outweigh the word that ends it.
MOST_FOR_PAUSE = 1.0
MOST_FOR_SPEECH = 5.0
LOWEST = np.float32(-1e30)
_STATE = np.dtype(
    [
        ("is_speaking", "i8"),
        ("evidence", "f8"),  # For a change: the sum of the ratios since it was at its lowest.
        ("rows_since_lowest", "i8"),
    ]
)


@kernel
def _ratios(table: Array, pause_states: Array, row: Array, ratios: Array) -> None:
    for t in range(len(table)):
        scores = table[t]
        for state in range(len(row)):
            row[state] = scores[state]
        pause = LOWEST
        for state in pause_states:
            pause = max(pause, row[state])
            row[state] = LOWEST
        ratios[t] = min(max(pause - largest(row), -MOST_FOR_SPEECH), MOST_FOR_PAUSE)


def pause_ratios(table: Array, pause_states: Array) -> Array:
    """For each row, the log-likelihood of the best pause state over that of the best other state."""
    ratios = np.empty(len(table))
    _ratios(table, pause_states, np.empty(table.shape[1], np.float32), ratios)
    return ratios


@kernel
def _test(ratios: Array, pause_delay: int, speech_delay: int, states: Records) -> int:
    state = states[0]
    for t in range(len(ratios)):
        for_change = ratios[t] if state.is_speaking else -ratios[t]
        state.evidence = max(state.evidence + for_change, 0.0)
        state.rows_since_lowest = state.rows_since_lowest + 1 if state.evidence else 0
        if for_change > 0 and state.rows_since_lowest >= (pause_delay if state.is_speaking else speech_delay):
            state.is_speaking = not state.is_speaking
            state.evidence = 0.0
            state.rows_since_lowest = 0
            if not state.is_speaking:
                return t + 1
    return 0


class PauseTest:
    def __init__(self, row_seconds: float) -> None:
        self._delays = [round(seconds / row_seconds) for seconds in (PAUSE_SECONDS, SPEECH_SECONDS)]
        self._state = np.zeros(1, _STATE)

    @property
    def is_speaking(self) -> bool:
        return bool(self._state["is_speaking"][0])

    def rows_until_pause(self, ratios: Array) -> int:
        """Take in the rows up to one that ends speech, and count them. If none does, take in all, and return 0."""
        pause_delay, speech_delay = self._delays
        return _test(ratios, pause_delay, speech_delay, self._state)
