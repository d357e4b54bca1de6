"""The best words so far, while a person is still speaking."""

import numpy as np

from dwell.arrays import Array
from dwell.graph.search_graph import NO_WORD
from dwell.models.scores import filled_scores
from dwell.recognition.recogniser import Recogniser
from dwell.search.task import SearchTask

OPEN_SECONDS = 0.9  # The search starts again this far back, so its cost does not grow with the sentence.


class Draft:
    def __init__(self, recogniser: Recogniser) -> None:
        self._recogniser = recogniser
        self._search = recogniser.search.changed(lattice_beam=0.0, dwell_rule="none", keep=1)
        self._graph = recogniser.graph
        self._open_frames = recogniser.model.clock.frames_in(OPEN_SECONDS)
        self.clear()

    def clear(self) -> None:
        self._settled_words: list[str] = []
        # Where the settled part of the path ends.
        self._node = self._graph.start
        self._frame = 0

    def words(self, table: Array, guessed: Array) -> list[str]:
        """`table` has the scores since `clear`, and `guessed` those that follow and will yet change."""
        recent = np.vstack([table[self._frame :], guessed])
        task = SearchTask(self._graph._replace(start=self._node), filled_scores(recent), is_open_ended=True)
        found = self._search.run(task).lattice
        lattice = self._recogniser.with_spelt_words(found)
        words = self._settled_words + self._recogniser.best_words(lattice)

        links = lattice.links[lattice.best]
        ends = lattice.frames[links["target"]]
        # A word that is being spelt has its mark in the graph, but none in the lattice yet, and cannot be cut.
        is_whole = np.cumsum(found.links["word"][found.best] != NO_WORD) == np.cumsum(links["word"] != NO_WORD)
        is_old = ends <= len(recent) - max(self._open_frames, len(guessed))
        settled_links = int(np.flatnonzero(is_whole & is_old).max(initial=-1)) + 1
        if settled_links:
            self._settled_words += self._recogniser.labels(lattice, lattice.words(lattice.best[:settled_links]))
            self._node = int(self._graph.arcs["target"][links["arc"][settled_links - 1]])
            self._frame += int(ends[settled_links - 1])
        return words
