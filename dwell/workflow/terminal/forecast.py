"""The time that a run has left."""

import graphlib
from collections.abc import Mapping, Sequence

from dwell.messages import counted

PRIOR_SECONDS = 60.0  # The guesses are trusted as much as this much finished work.
_SECONDS_IN = {"minute": 60, "hour": 3600}


class Forecast:
    def __init__(self, seconds: Mapping[int, float], needs: Mapping[int, Sequence[int]], slots: int) -> None:
        """Guessed `seconds` for each job, the jobs that it `needs` first, and how many can run at once."""
        self._seconds = dict(seconds)
        self._needs = needs
        self._slots = slots
        self._order = [job for job in graphlib.TopologicalSorter(needs).static_order() if job in seconds]
        self._guessed = PRIOR_SECONDS
        self._taken = PRIOR_SECONDS

    def finish(self, job: int, taken: float) -> None:
        self._guessed += self._seconds.pop(job, 0.0)
        self._taken += taken

    def left(self, running: Mapping[int, tuple[float, float]]) -> float:
        """`running` has each job's seconds so far and its share done, or 0 if it does not say."""
        pace = self._taken / self._guessed
        remaining = {job: seconds * pace for job, seconds in self._seconds.items()}
        for job, (taken, share) in running.items():
            guess = remaining[job]
            if share:  # Its pace so far counts for more as it goes.
                remaining[job] = (1 - share) * (taken + (1 - share) * guess)
            else:
                remaining[job] = max(guess - taken, guess / 10)
        ends: dict[int, float] = {}
        for job in self._order:
            start = max((ends.get(other, 0.0) for other in self._needs[job]), default=0.0)
            ends[job] = start + remaining.get(job, 0.0)
        return max(*ends.values(), sum(remaining.values()) / self._slots, 0.0)


def roughly(seconds: float) -> str:
    if seconds < 50:
        return "under a minute"
    unit = "minute" if seconds < 5400 else "hour"
    count = round(seconds / _SECONDS_IN[unit])
    if count > 20:
        count = 5 * round(count / 5)
    return f"about {counted(count, unit)}"
