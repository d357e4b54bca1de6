"""Place a passage's words by their posteriors, with fillers between them, and say how sure each place is."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.forward_backward import Band, Evidence, Posteriors, posteriors
from dwell.alignment.segmentation.frame_costs import NATS_IN_A_STEP, FrameCostScorer
from dwell.alignment.segmentation.locating import Symbols
from dwell.arrays import Array, floats
from dwell.graph.state_graph import StateGraph
from dwell.graph.word_slots import FILLER, GAP_STATES, PAUSE, SlotPath, slot_starts

# Mean lengths.
PAUSE_SECONDS = 0.4
FILLER_SECONDS = 0.7
NEAR_SECONDS = 0.2  # A word this near to where it is placed is not misplaced.
UNLIKELY = 0.03  # As a share of a word's posterior.
MOST_DEFICIT_NATS = 100.0
MOST_TRIES = 5
SHARPNESS = 3.0


class Placement(NamedTuple):
    """Each has a value for each word."""

    firsts: Array
    lasts: Array  # The frame after it.
    risks: Array  # The share of its posterior that lies far from those frames.
    earliest: Array  # The frames between which nearly all of its posterior lies.
    latest: Array

    def of_words(self, words: slice | Array, first_frame: int) -> "Placement":
        """With frames counted from `first_frame`."""
        moved = Placement(*(values[words] - first_frame for values in self))
        return moved._replace(risks=self.risks[words])


def _scores(table: Array, scorer: FrameCostScorer, free_share: float) -> Array:
    """Scaled log-likelihoods, from frame costs."""
    scores = floats(table) * np.float32(-NATS_IN_A_STEP)
    scores[:, scorer.anything] = scorer.filler_scores(scores, free_share)
    return scores


def _stay_chances(scorer: FrameCostScorer) -> Array:
    shift = scorer.model.clock.shift_seconds
    return np.append(scorer.stay_chances, [1 - shift / PAUSE_SECONDS, 1 - shift / FILLER_SECONDS])


def _classes(graph: StateGraph) -> Array:
    """A word's states have its number. After those come one class for pauses and one for fillers."""
    return np.where(graph.places >= GAP_STATES, graph.labels, graph.labels[-1] + (graph.places == FILLER))


def _placement(shares: Array, firsts: Array, lasts: Array, near: int) -> Placement:
    words = np.arange(len(firsts))
    sums = np.cumsum(np.pad(shares[:, : len(words)], ((1, 0), (0, 0))), axis=0)
    sums /= np.maximum(sums[-1], 1e-6)
    around = sums[np.minimum(lasts + near, len(shares)), words] - sums[np.maximum(firsts - near, 0), words]
    earliest = (sums[1:] < UNLIKELY).sum(axis=0)
    return Placement(firsts, lasts, risks=1 - around, earliest=earliest, latest=(sums[1:] < 1 - UNLIKELY).sum(axis=0))


class WordPosteriors:
    def __init__(
        self,
        table: Array,
        pronunciations: Sequence[Sequence[Symbols]],
        scorer: FrameCostScorer,
        free_share: float = 0.0,
    ) -> None:
        """`table` has the costs of a passage's frames, and `pronunciations` every one of each of its words."""
        self._scorer = scorer
        self._clock = scorer.model.clock
        self._graph = scorer.slots(pronunciations)
        self._classes = _classes(self._graph)
        band = Band.whole(self._graph, len(table))
        self._evidence = Evidence(np.exp(_scores(table, scorer, free_share)), _stay_chances(scorer), band)

    @functools.cached_property
    def _found(self) -> Posteriors:
        return self._posteriors(self._evidence)

    def _posteriors(self, evidence: Evidence) -> Posteriors:
        """If letters are faint, paths that put off the words may lead by more than a float can hold.

        A bonus for each word then evens that out. It is the same for every whole path, so no posterior changes.
        """
        graph = self._graph
        words = max(graph.labels[-1], 1)
        ends_a_word = graph.labels[graph.moves.targets] - graph.labels[graph.moves.sources]
        bonus = 0.0
        for _ in range(MOST_TRIES if self._scorer.model.is_ctc else 1):
            moves = graph.moves._replace(costs=graph.moves.costs - bonus * ends_a_word)
            found = posteriors(graph._replace(moves=moves), evidence, self._classes)
            deficit = -found.log_factors[-1]
            found.log_factors[-1] -= bonus * words
            if deficit <= MOST_DEFICIT_NATS or words < 2:
                break
            bonus += deficit / words
        return found

    @property
    def log_likelihood(self) -> float:
        return float(self._found.log_factors.sum())

    @property
    def is_filler(self) -> Array:
        """For each frame."""
        return np.asarray(self._graph.places[self._found.medians] == FILLER)

    def word_costs(self, costs: Array) -> Array:
        """For each word: the sum of `costs`, frames by columns, along nearly the best path."""
        sharp = self._evidence._replace(likelihoods=self._evidence.likelihoods.astype(float) ** SHARPNESS)
        states = self._posteriors(sharp).medians
        path = SlotPath.of(self._graph, states)
        along = costs[np.arange(len(costs)), self._graph.columns[states]]
        return np.bincount(path.words, along * path.is_word, self._graph.labels[-1] + 1)[:-1]

    def median_path(self) -> SlotPath:
        path = SlotPath.of(self._graph, np.maximum.accumulate(self._found.medians))
        return path._replace(places=np.where(path.is_word, GAP_STATES, np.where(self.is_filler, FILLER, PAUSE)))

    def placement(self) -> Placement:
        """Each edge is the median of its posterior."""
        cells = np.maximum.accumulate(self._found.medians)
        slots = slot_starts(self._graph)
        firsts = np.searchsorted(cells, slots[:-1] + GAP_STATES)
        lasts = np.searchsorted(cells, slots[1:])
        return self.at(firsts, lasts, self._scorer.doubting_power, NEAR_SECONDS)

    def at(self, firsts: Array, lasts: Array, power: float, near_seconds: float) -> Placement:
        """With the risks that these places have under a `power` of the likelihoods."""
        flatter = self._evidence._replace(likelihoods=self._evidence.likelihoods**power)
        shares = (self._found if power == 1 else self._posteriors(flatter)).shares
        return _placement(shares, firsts, lasts, self._clock.frames_in(near_seconds))
