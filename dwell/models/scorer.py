"""The seam between kinds of model and everything else: a scorer gives each tied state's likelihood on each frame."""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from dwell.arrays import Array, divide_up
from dwell.errors import DwellError
from dwell.models.scores import Scores, filled_scores


class Reach(NamedTuple):
    """How many frames before and after it a frame's scores depend on."""

    before: int = 0
    after: int = 0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Scorer(ABC):
    """A subclass's own fields are its arrays. The three here say how a model uses it."""

    kind: ClassVar[str]  # Its name in a model folder.
    # Scores times this, plus the log priors, are log posteriors. Gaussians are far surer than they should be.
    posterior_scale: ClassVar[float] = 0.2
    step: ClassVar[int] = 1  # Frames that it takes in at once. Audio is cut only at multiples of this.
    output_step: ClassVar[int] = 1  # Frames that share a row of its `step_scores`: 1, or its `step`.
    is_ctc: ClassVar[bool] = False  # Whether its states are those of `dwell.models.ctc`.
    is_pretrained: ClassVar[bool] = False  # Whether it came from the hub, with letters and no words.

    stream: str = "cepstra"
    score_weight: float = 1.0  # Against the model's other scorers that fill a whole table.
    takes_speaker_transform: bool = False

    @property
    @abstractmethod
    def states(self) -> int:
        """The number of tied states."""

    @abstractmethod
    def log_likelihoods(self, frames: Array) -> Array:
        """Frames by tied states, on the scale of Gaussians. A constant for each frame may be left out."""

    def step_scores(self, frames: Array) -> Array:
        """As `log_likelihoods`, with one row for each `output_step`."""
        return self.log_likelihoods(frames)

    @abstractmethod
    def check(self, width: int) -> None:
        """Raise DwellError unless its arrays fit one another, and frames of `width` values."""

    @property
    def reach(self) -> Reach:
        return Reach()

    @property
    def state_log_priors(self) -> Array:
        return np.zeros(self.states, np.float32)

    def for_stream(self) -> "StreamScorer":
        return StreamScorer(self)

    def scores(self, frames: Array, needed: Array | None = None) -> Scores:
        """For a search. If `needed` is given, the search will ask for no other states."""
        return filled_scores(self.log_likelihoods(frames))

    def without_speaker_transform(self) -> "Scorer":
        """What scores a speaker who has no transform yet."""
        return self

    def with_states(self, states: Array) -> Self:
        """With a copy of each of these states, in this order. A model gets new phones so."""
        raise DwellError(f"a {self.kind} scorer cannot take in new phones. Train a new model.")

    def settings(self) -> dict[str, Any]:
        return {setting.name: getattr(self, setting.name) for setting in dataclasses.fields(Scorer)}

    def arrays(self) -> dict[str, Array]:
        values = {attribute.name: getattr(self, attribute.name) for attribute in dataclasses.fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], settings: dict[str, Any]) -> Self:
        """The inverse of `arrays` and `settings`."""
        fields: dict[str, Any] = arrays | settings
        return cls(**fields)


class Block(NamedTuple):
    frames: Array
    table: Array  # Their `step_scores`, as a whole file would give them.
    guessed: Array  # The scores of the frames after them, whose context has not all arrived.


class StreamScorer:
    """Scores frames as they arrive. It holds those that the scores to come depend on."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self._reach = scorer.reach
        self._held: list[Array] = []  # Empty at the start, and then one matrix.
        self._settled = 0  # Of the frames that are held.

    def _scores_from(self, frames: Array, first: int) -> Array:
        """The frames before `first` serve only as context."""
        return self._scorer.step_scores(frames)[first // self._scorer.output_step :]

    def _forget(self, frames: int) -> None:
        self._held = [self._held[0][frames:]]
        self._settled -= frames

    def push(self, new_frames: Array, is_last: bool) -> Block:
        step = self._scorer.step
        frames = np.vstack([*self._held, new_frames])
        first = self._settled
        if len(frames) > first:
            table = self._scores_from(frames, first)
        else:
            table = np.zeros((0, self._scorer.states), np.float32)
        with_whole_context = (len(frames) - self._reach.after) // step * step
        end = len(frames) if is_last else max(with_whole_context, first)
        self._held = [frames]
        self._settled = end
        self._forget(max(end - self._reach.before, 0))
        rows = divide_up(end - first, self._scorer.output_step)
        return Block(frames[first:end], table=table[:rows], guessed=table[rows:])
