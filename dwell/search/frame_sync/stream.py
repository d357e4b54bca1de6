"""A search that goes on as scores arrive. Its best path so far is a trace back."""

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import packed
from dwell.graph.search_graph import Graph
from dwell.models.scores import filled_scores
from dwell.search.frame_sync.look_ahead import NO_LOOK_AHEAD, LookAhead, UnitLoop, look_ahead
from dwell.search.frame_sync.tokens import FIRST_ROOM, FrameControls, new_search, run_frames
from dwell.search.lattice import Lattice
from dwell.search.merging import merged_table
from dwell.search.pruning import Pruning
from dwell.search.task import SearchTask
from dwell.search.trellis import Weights


class StreamSearch:
    """If its room runs out, its path is empty until it is cleared."""

    def __init__(
        self,
        graph: Graph,
        weights: Weights,
        pruning: Pruning,
        controls: FrameControls,
        loop: UnitLoop | None,
        most_rows: int,
        step: int,
    ) -> None:
        """A row stands for a `step` of frames."""
        self._loop = loop
        self._step = step
        self._stay_costs = floats(controls.transitions[:, 0])  # Here, or each block would copy them.
        self._table = np.zeros((most_rows, len(controls.transitions)), np.float32)
        ahead = LookAhead(np.zeros_like(self._table), entries=np.zeros(most_rows + 1, np.float32))
        controls = controls._replace(look_ahead=ahead if loop else NO_LOOK_AHEAD)
        task = SearchTask(graph, filled_scores(self._table))
        self._search = new_search(task, weights, pruning, controls, FIRST_ROOM._replace(is_own=True))
        self._packed = packed(self._search)
        self.rows = 0  # That it has taken in for good.

    def clear(self) -> None:
        self._search.trellis.tally.fill(0)
        self.rows = 0

    def _look_ahead(self, loop: UnitLoop, first: int, last: int) -> None:
        first = max(first - 1, 0)  # A row's entries are on the measure of the row before.
        found = look_ahead(self._table[first:last], loop, self._search.trellis.weights.acoustic_scale)
        self._search.look_ahead.states[first:last] = found.states
        self._search.look_ahead.entries[first : last + 1] = found.entries

    def best_path(self, table: Array, guessed: Array) -> Lattice:
        """Take in the rows of the `table`. Those that are `guessed` follow them, and are then taken back."""
        search = self._search
        tally = search.trellis.tally
        first = self.rows
        settled = self.rows = first + len(table)
        last = settled + len(guessed)
        rows = np.concatenate([table, guessed])
        self._table[first:last] = merged_table(
            rows, np.arange(len(rows) + 1, dtype=np.int32), self._stay_costs, self._step
        )
        if self._loop:
            self._look_ahead(self._loop, first, last)
        if len(table):
            run_frames(self._packed, first, settled)
        # Visits and links are only added to, so the tally and the last tokens are all that must be put back.
        newest = search.tokens[~settled & 1, : tally["tokens"][0]]
        saved = tally.copy(), newest.copy()
        run_frames(self._packed, settled, last)
        tokens = search.tokens[~last & 1, : tally["tokens"][0]]
        tally["end"] = tokens["visit"][tokens["cost"].argmin()] if len(tokens) and not tally["is_full"][0] else 0
        path = Lattice.of(search.trellis, finished=False)
        tally[:], newest[:] = saved
        return path
