"""Sequential decoding on frames as they arrive."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.sequential import follow_from
from dwell.arrays import Array
from dwell.checks import check_array
from dwell.errors import DwellError
from dwell.graph.state_graph import StateGraph
from dwell.models.scores import Scores

BLOCK_FRAMES = 1000


class Boundary(NamedTuple):
    """A state that has ended: frames `start` to `end - 1`, and their summed log-likelihood."""

    unit: str
    state: int
    start: int
    end: int
    score: float


class SequentialDecoder:
    """The literal test, Eq. 7 to 9 of Li's paper. Each boundary is returned `delay` frames after it."""

    def __init__(
        self, graph: StateGraph, scores: Callable[[Array], Scores], names: Sequence[str], delay: int, width: int
    ) -> None:
        """`scores` scores frames of this `width`, and `names` has a unit's name for each state."""
        self._graph = graph
        self._scores = scores
        self._names = names
        self._delay = delay
        self._width = width
        self._state = 0
        self._start = 0  # Of that state.
        # The last frames, which may yet go to the next state.
        self._open = np.zeros((0, width), np.float32)
        self._first_open = 0
        # The current state's log-likelihood, before those frames and in them.
        self._settled_score = 0.0
        self._open_score = 0.0

    @property
    def finished(self) -> bool:
        """Whether the transcript could end in the current state."""
        return bool(self._graph.finals[self._state] < np.inf)

    def _ended(self, end: int, score: float) -> Boundary:
        place = int(self._graph.places[self._state])
        return Boundary(self._names[self._state], place, self._start, end, self._settled_score + score)

    def _take(self, frames: Array) -> Iterator[Boundary]:
        """No sum of the test has been over its minimum for `delay` frames, so it can start again that far back."""
        self._open = np.vstack([self._open, frames])
        if not self._state and len(self._open) < self._delay:
            return
        states, densities = follow_from(self._state, self._graph, self._scores(self._open), self._delay)
        self._state = int(states[0])
        first = 0
        for change in (np.flatnonzero(np.diff(states)) + 1).tolist():
            yield self._ended(self._first_open + change, float(densities[first:change].sum()))
            self._state = int(states[change])
            self._start = self._first_open + change
            self._settled_score = 0.0
            first = change
        settled = max(len(states) - self._delay, first)
        self._settled_score += float(densities[first:settled].sum())
        self._open_score = float(densities[settled:].sum())
        self._open = self._open[settled:]
        self._first_open += settled

    def _checked(self, frames: Iterable[Array]) -> Array:
        try:
            rows = np.array(frames if isinstance(frames, np.ndarray) else list(frames), np.float32, ndmin=2)
        except (TypeError, ValueError):
            raise DwellError(
                "frames must be rows of numbers, all of one length. Give those of Model.features."
            ) from None
        if not rows.size:
            return rows[:0]
        check_array(
            "the array of frames, which should come from Model.features,", rows, np.float32, (None, self._width)
        )
        return rows

    def push(self, frames: Iterable[Array]) -> list[Boundary]:
        """Take in rows of features, and return the states that are now known to have ended."""
        rows = self._checked(frames)
        blocks = (rows[first : first + BLOCK_FRAMES] for first in range(0, len(rows), BLOCK_FRAMES))
        return [boundary for block in blocks for boundary in self._take(block)]

    def close(self) -> Boundary:
        """The state that the frames ended in."""
        return self._ended(self._first_open + len(self._open) if self._state else 0, self._open_score)
