"""The best words so far, while a person is still speaking."""

import dataclasses

import numpy as np

from dwell.arrays import Array
from dwell.graph.search_graph import Graph
from dwell.models.scores import filled_scores
from dwell.recognition.engine import Engine

OPEN_FRAMES = 90  # The search starts again this far back, so its cost does not grow with the sentence.


class Draft:
    def __init__(self, engine: Engine, graph: Graph) -> None:
        plain = dataclasses.replace(engine.options, lattice_beam=0.0, dwell_rule="none", keep=1)
        self._engine = Engine(engine.model, plain)
        self._graph = graph
        self.clear()

    def clear(self) -> None:
        self._settled = list[int]()
        self._node = self._graph.start
        self._frame = 0

    def words(self, table: Array, guessed: Array) -> list[int]:
        """`table` has the scores since `clear`, and `guessed` those that follow and will yet change."""
        recent = np.vstack([table[self._frame :], guessed])
        graph = self._graph._replace(start=self._node)
        lattice = self._engine.search(graph, recent, filled_scores(recent), open_end=True).lattice
        links = lattice.links[lattice.best]
        words = self._settled + lattice.words(lattice.best).tolist()
        ends = lattice.frames[links["target"]]
        if old := int(np.count_nonzero(ends <= len(recent) - max(OPEN_FRAMES, len(guessed)))):
            self._settled += lattice.words(lattice.best[:old]).tolist()
            self._node = int(graph.arcs["target"][links["arc"][old - 1]])
            self._frame = self._frame + int(ends[old - 1])
        return words
