"""The best path through a transcript's graph, by the model's own search."""

from dwell.features.streams import Features
from dwell.graph.search_graph import Graph
from dwell.models.acoustic import AcousticModel
from dwell.search.choice import make_search, search_kind
from dwell.search.interface import Search
from dwell.search.options import SearchOptions
from dwell.search.paths import UnitPath
from dwell.search.task import SearchTask

OPTIONS = SearchOptions.of(min_active=10, lattice_beam=0.0, lm_weight=10.0, network_weight=0.0)
PATIENCE = 8.0  # The next factor on the beam, after the search's own attempts.


def aligning_options(model: AcousticModel) -> SearchOptions:
    return OPTIONS.changed(beam=search_kind(model).aligning_beam)


def aligning_search(model: AcousticModel) -> Search:
    return make_search(model, aligning_options(model))


class Viterbi:
    def __init__(self, search: Search, is_patient: bool = False) -> None:
        """Training is better off without an utterance that fits badly. A patient search tries harder."""
        self._searches = [search]
        if is_patient:
            self._searches.append(search.changed(beam=search.options.pruning.beam * PATIENCE))

    def __call__(self, graph: Graph, features: Features, is_open_ended: bool) -> UnitPath | None:
        scores = self._searches[0].scores(features, needed=graph.states[graph.states >= 0])
        task = SearchTask(graph, scores, features.main, traces_states=True, is_open_ended=is_open_ended)
        for search in self._searches:
            lattice = search.run(task).lattice
            if lattice.finished or is_open_ended:
                return search.state_path(lattice, graph)
        return None
