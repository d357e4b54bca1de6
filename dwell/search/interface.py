"""The seam between searches and their callers. Frame-synchronous and segmental search both have this interface."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple, Self

from dwell.arrays import Array
from dwell.duration.statistics import DwellStatistics
from dwell.features.streams import Features
from dwell.graph.paths import UnitPath
from dwell.graph.search_graph import Graph
from dwell.models.acoustic import AcousticModel
from dwell.models.combining import search_scores, table_scorers
from dwell.models.posteriors import Posteriors
from dwell.models.scores import Scores
from dwell.search.lattice import Lattice
from dwell.search.merging import equal_variance_starts
from dwell.search.options import SearchOptions
from dwell.search.pruning import Pruning
from dwell.search.task import SearchTask
from dwell.search.trellis import Weights

LONGEST_MERGED_SECONDS = 0.12  # A segment model must still be able to cut a pause.
WIDER_BEAMS = (2.0, 4.0)  # Factors on the beam in the last attempts, which merge no frames and have no rule.


class Outcome(NamedTuple):
    lattice: Lattice
    relaxed: bool  # The first attempt left no path.
    searched: int  # Tokens, or segments.
    gaussians: int  # Times frames.
    frames: int  # That were searched, after skipping and merging.


class Attempt(NamedTuple):
    lattice: Lattice
    merged_starts: Array | None


class Search(ABC):
    """One model and one set of options, ready to search any graph."""

    tuned_option: ClassVar[str]  # Beside the weight of the language model and the insertion penalty.

    def __init__(self, model: AcousticModel, options: SearchOptions, statistics: DwellStatistics | None = None) -> None:
        self.model = model
        self.options = options
        self.statistics = statistics
        self.weights = Weights(
            acoustic_scale=1 / (options.weights.search_lm_weight or options.weights.lm_weight),
            word_penalty=float(options.weights.insertion_penalty),
        )

    def changed(self, **keys: Any) -> Self:
        """The same search with other options."""
        return type(self)(self.model, self.options.changed(**keys), self.statistics)

    def scores(self, features: Features) -> Scores:
        """With one row for each of the model's `output_step`."""
        return search_scores(self.model.scorers, features, self.options.weights.network_weight)

    def run(self, task: SearchTask) -> Outcome:
        """If no attempt reaches the graph's end, the lattice holds the best unfinished path."""
        attempts = 0
        searched = 0
        for attempt in self._attempts(task):
            attempts += 1
            searched += attempt.lattice.searched
            if attempt.lattice.finished or task.is_open_ended:
                break
        return Outcome(
            attempt.lattice,
            relaxed=attempts > 1,
            searched=searched,
            gaussians=int(task.scores.evaluated[0]),
            frames=task.scores.frames if attempt.merged_starts is None else len(attempt.merged_starts) - 1,
        )

    @abstractmethod
    def _attempts(self, task: SearchTask) -> Iterator[Attempt]:
        """Search again and again, under ever weaker constraints."""

    @abstractmethod
    def state_path(self, lattice: Lattice, graph: Graph) -> UnitPath:
        """The best path of a task that traced states, with a state for each frame."""

    def rescored_with_known_units(self, lattice: Lattice, task: SearchTask) -> Lattice:
        """By the methods that need a path's units before they can score it."""
        return lattice

    def with_length_costs(self, lattice: Lattice, graph: Graph, weight: float) -> Lattice:
        """With each unit charged for a length that does not suit the speaking rate."""
        return lattice

    def _pruning(self, widening: float = 1.0) -> Pruning:
        options = self.options.pruning
        return Pruning(
            beam=options.beam * float(widening),
            max_active=int(options.max_active * widening),
            min_active=options.min_active,
            lattice_beam=float(options.lattice_beam),
        )

    def merged_starts(self, table: Array, forced: Array | None = None) -> Array:
        """Each merged frame's first row, and the end. The posteriors are a network's, if one has a share."""
        scorer, *_ = table_scorers(self.model.scorers, self.options.weights.network_weight) or self.model.scorers
        return equal_variance_starts(
            Posteriors.of(table, scorer.posterior_scale, scorer.state_log_priors).distances(),
            threshold=self.options.pruning.merge_threshold,
            longest=self.model.clock.frames_in(LONGEST_MERGED_SECONDS) // self.model.output_step,
            forced=forced,
        )
