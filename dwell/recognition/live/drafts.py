"""The best words so far, while a person is still speaking."""

import numpy as np

from dwell.arrays import Array
from dwell.graph.search_graph import Graph
from dwell.models.scores import filled_scores
from dwell.search.interface import Search
from dwell.search.task import SearchTask

OPEN_SECONDS = 0.9  # The search starts again this far back, so its cost does not grow with the sentence.


class Draft:
    def __init__(self, search: Search, graph: Graph) -> None:
        self._search = search.changed(lattice_beam=0.0, dwell_rule="none", keep=1)
        self._graph = graph
        self._open_frames = search.model.clock.frames_in(OPEN_SECONDS)
        self.clear()

    def clear(self) -> None:
        self._settled_words: list[int] = []
        # Where the settled part of the path ends.
        self._node = self._graph.start
        self._frame = 0

    def words(self, table: Array, guessed: Array) -> list[int]:
        """`table` has the scores since `clear`, and `guessed` those that follow and will yet change."""
        recent = np.vstack([table[self._frame :], guessed])
        task = SearchTask(self._graph._replace(start=self._node), filled_scores(recent), is_open_ended=True)
        lattice = self._search.run(task).lattice
        words = self._settled_words + lattice.best_words()

        links = lattice.links[lattice.best]
        ends = lattice.frames[links["target"]]
        settled_links = int(np.count_nonzero(ends <= len(recent) - max(self._open_frames, len(guessed))))
        if settled_links:
            self._settled_words += lattice.words(lattice.best[:settled_links]).tolist()
            self._node = int(self._graph.arcs["target"][links["arc"][settled_links - 1]])
            self._frame += int(ends[settled_links - 1])
        return words
