"""The time that a run has left."""

import graphlib
from collections.abc import Mapping, Sequence

PRIOR_SECONDS = 60.0  # The guesses are trusted as much as this much finished work.


class Forecast:
    def __init__(self, seconds: Mapping[int, float], needs: Mapping[int, Sequence[int]], slots: int) -> None:
        """Guessed `seconds` for each job, the jobs that it `needs` first, and how many can run at once."""
        self._seconds = dict(seconds)
        self._needs = needs
        self._slots = slots
        self._order = [job for job in graphlib.TopologicalSorter(needs).static_order() if job in seconds]
        self._guessed = self._taken = PRIOR_SECONDS

    def finish(self, job: int, taken: float) -> None:
        self._guessed = self._guessed + self._seconds.pop(job, 0.0)
        self._taken = self._taken + taken

    def left(self, running: Mapping[int, tuple[float, float]]) -> float:
        """`running` has each job's seconds so far and its share done, or 0 if it does not say."""
        pace = self._taken / self._guessed
        own = {job: seconds * pace for job, seconds in self._seconds.items()}
        for job, (taken, share) in running.items():
            whole = taken + (1 - share) * own[job] if share else own[job]  # Its own pace counts as it goes.
            own[job] = (1 - share) * whole if share else max(whole - taken, whole / 10)
        ends: dict[int, float] = {}
        for job in self._order:
            ends[job] = own.get(job, 0.0) + max((ends.get(other, 0.0) for other in self._needs[job]), default=0.0)
        return max(*ends.values(), sum(own.values()) / self._slots, 0.0)


def roughly(seconds: float) -> str:
    if seconds < 50:
        return "under a minute"
    count, unit = (round(seconds / 60), "minute") if seconds < 5400 else (round(seconds / 3600), "hour")
    count = 5 * round(count / 5) if count > 20 else count
    return f"about {count} {unit}{'s' * (count > 1)}"
