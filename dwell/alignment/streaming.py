"""Sequential decoding on frames as they arrive."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.checks import check_array
from dwell.errors import DwellError
from dwell.graph.chains import Chain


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
        self,
        chain: Chain,
        density: Callable[[Array, int], float],
        names: Sequence[str],
        delay: int = 2,
        *,
        width: int | None = None,
    ) -> None:
        """`density(frame, tied_state)` is a log-likelihood, and `names` has a unit's name for each chain state."""
        self._chain = chain
        self._density = density
        self._names = names
        self._delay = delay
        self._width = width
        self._state = 0
        self._start = 0
        self._frames: list[Array] = []  # From the current state's start.
        self._state_scores: list[float] = []  # The current state's score for each frame tested so far.
        # For each successor: its log-likelihood ratio since that was lowest, and the frame where it was.
        self._tests: dict[int, tuple[float, int]] = {}

    @property
    def finished(self) -> bool:
        """Whether the transcript could end in the current state."""
        return bool(self._chain.final[self._state])

    def _successors(self) -> list[int]:
        return list(self._chain.successors[self._chain.first[self._state] : self._chain.first[self._state + 1]])

    def _score(self, frame: Array, state: int) -> float:
        return self._density(frame, int(self._chain.tied[state]))

    def _close(self, length: int) -> Boundary:
        position = int(self._chain.positions[self._state])
        end = self._start + length
        return Boundary(self._names[self._state], position, self._start, end, sum(self._state_scores[:length]))

    def _test_next_frame(self) -> Boundary | None:
        index = len(self._state_scores)
        frame = self._frames[len(self._state_scores)]
        self._state_scores.append(self._score(frame, self._state))
        for state in self._successors():
            ratio, lowest = self._tests.get(state, (0.0, 0))
            ratio += self._score(frame, state) - self._state_scores[-1] if index else 0.0
            self._tests[state] = (ratio, lowest) if ratio > 0 else (0.0, index)
        changed = [state for state, (_, lowest) in self._tests.items() if index - lowest >= self._delay]
        if not changed:
            return None
        following = max(changed, key=lambda state: self._tests[state][0])
        _, lowest = self._tests[following]
        length = lowest + 1
        boundary = self._close(length)
        self._state = following
        self._start = boundary.end
        self._frames = self._frames[length:]
        self._state_scores = []
        self._tests = {}
        return boundary

    def _checked(self, frames: Iterable[Array]) -> Array:
        """A copy, since a caller may fill the same array again."""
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
        self._frames.extend(self._checked(frames))
        if self._state == 0 and len(self._frames) >= self._delay:
            opening = self._frames[: self._delay]
            self._state = max(self._successors(), key=lambda state: sum(self._score(frame, state) for frame in opening))
        found = []
        while self._state and len(self._state_scores) < len(self._frames):
            if boundary := self._test_next_frame():
                found.append(boundary)
        return found

    def close(self) -> Boundary:
        """The state that the frames ended in."""
        return self._close(len(self._state_scores))
