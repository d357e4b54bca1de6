"""The ways to find a path through a transcript: Viterbi, the sequential test, and the papers' searches."""

from typing import Protocol

from dwell.alignment.sequential import GUARDED_TRIES, decode_sequentially
from dwell.alignment.viterbi import viterbi
from dwell.duration.rule import DwellRule
from dwell.errors import DwellError, UtteranceError
from dwell.features.streams import Features
from dwell.graph.paths import UnitPath
from dwell.graph.search_graph import Graph
from dwell.graph.state_graph import StateGraph, determinised, states_of
from dwell.models.acoustic import AcousticModel
from dwell.models.combining import combined_scores
from dwell.models.ctc import SKIPPABLE
from dwell.models.scores import Scores
from dwell.search.choice import make_search
from dwell.search.frame_sync.search import FrameSyncSearch
from dwell.search.interface import Search
from dwell.search.options import SearchOptions
from dwell.search.task import SearchTask

BEAMS = (100.0, 200.0, 400.0)  # In nats. Each is tried if the one before leaves no path.
MIN_ACTIVE = 10
PATIENCE = 8.0  # Then all are tried again, so many times as wide.
SEARCH_OPTIONS = SearchOptions.of(
    beam=10.0, min_active=MIN_ACTIVE, lattice_beam=0.0, lm_weight=10.0, network_weight=0.0
)
SEGMENT_BEAM = 15.0


class PathFinder(Protocol):
    def __call__(self, graph: Graph, features: Features, is_open_ended: bool) -> UnitPath | None:
        """None if no path reaches the end. If it `is_open_ended`, the path may stop anywhere."""


def _states(model: AcousticModel, graph: Graph) -> StateGraph:
    return states_of(graph, SKIPPABLE if model.is_ctc else ())


def _scores(model: AcousticModel, graph: Graph, features: Features) -> Scores:
    return combined_scores(model.scorers, features, needed=graph.states[graph.states >= 0])


class ViterbiFinder:
    def __init__(self, model: AcousticModel, is_patient: bool) -> None:
        self._model = model
        self._beams = [*BEAMS, *(PATIENCE * beam for beam in BEAMS if is_patient)]

    def __call__(self, graph: Graph, features: Features, is_open_ended: bool) -> UnitPath | None:
        states = _states(self._model, graph)
        states = states.open_ended() if is_open_ended else states
        scores = _scores(self._model, graph, features)
        for beam in self._beams:
            if (path := viterbi(states, scores, self._model.timing, beam, MIN_ACTIVE)) is not None:
                return states.unit_path(path)
        return None


class SequentialFinder:
    """It counts the densities that it needs."""

    def __init__(self, model: AcousticModel, delay: int, is_guarded: bool) -> None:
        if model.is_segment_model:
            raise DwellError("a segment model has no states to detect changes between. Use --method viterbi.")
        self._model = model
        self._delay = delay
        self._tries = GUARDED_TRIES if is_guarded else ()
        self.densities = 0
        self.viterbi_densities = 0  # What Viterbi with no beam would have needed.

    def __call__(self, graph: Graph, features: Features, is_open_ended: bool) -> UnitPath:
        states = determinised(_states(self._model, graph))
        states = states.open_ended() if is_open_ended else states
        scores = _scores(self._model, graph, features)
        outcome = decode_sequentially(states, scores, self._model.timing, self._delay, self._tries)
        self.densities += outcome.evaluated
        self.viterbi_densities += outcome.viterbi_densities
        if outcome.states is None:
            raise UtteranceError("the frames ran out before the last state; use --method sequential or viterbi")
        return states.unit_path(outcome.states)


class SearchFinder:
    """For what is no walk through states: a segment model, or a dwell rule."""

    def __init__(self, *searches: Search) -> None:
        self._searches = searches

    def __call__(self, graph: Graph, features: Features, is_open_ended: bool) -> UnitPath | None:
        scores = _scores(self._searches[0].model, graph, features)
        task = SearchTask(graph, scores, features.main, traces_states=True, is_open_ended=is_open_ended)
        for search in self._searches:
            lattice = search.run(task).lattice
            if lattice.finished or is_open_ended:
                return search.state_path(lattice, graph)
        return None


def segment_finder(model: AcousticModel, is_patient: bool) -> PathFinder:
    beams = [SEGMENT_BEAM, PATIENCE * SEGMENT_BEAM] if is_patient else [SEGMENT_BEAM]
    return SearchFinder(*(make_search(model, SEARCH_OPTIONS.changed(beam=beam)) for beam in beams))


def rule_finder(model: AcousticModel, rule: DwellRule, keep: int) -> PathFinder:
    return SearchFinder(FrameSyncSearch(model, SEARCH_OPTIONS.changed(keep=keep), rule=rule))


def best_path_finder(model: AcousticModel, is_patient: bool = False) -> PathFinder:
    """Training is better off without an utterance that fits badly. A patient finder tries harder."""
    return segment_finder(model, is_patient) if model.is_segment_model else ViterbiFinder(model, is_patient)
