"""Segmental search as its options ask for it."""

from collections.abc import Iterator

import numpy as np

from dwell.graph.paths import UnitPath
from dwell.graph.search_graph import Graph
from dwell.models.scores import pooled_scores, whole_table
from dwell.search.interface import WIDER_BEAMS, Attempt, Search
from dwell.search.lattice import Lattice
from dwell.search.paths import unit_path
from dwell.search.segmental.extension import CoarseToFine, SegmentControls, extend_segments
from dwell.search.task import SearchTask
from dwell.syllables.partition import linear_partition


class SegmentalSearch(Search):
    tuned_option = "segment_penalty"

    def _attempts(self, task: SearchTask) -> Iterator[Attempt]:
        options = self.options.segmental
        controls = SegmentControls(
            lengths=self.model.timing,
            steps=CoarseToFine(
                step=options.cf_step,
                fine_starts=options.fine_starts,
                max_length=options.max_segment_frames,
                duration_weight=float(options.duration_weight),
                penalty=float(options.segment_penalty),
            ),
            pooled=pooled_scores(task.scores, options.cf_step) if options.coarse_scores else None,
        )
        merged_starts = self.merged_starts(whole_table(task.scores)) if self.options.pruning.merge_threshold else None
        lattice = extend_segments(task, self.weights, self._pruning(), controls._replace(merged_starts=merged_starts))
        yield Attempt(lattice, merged_starts)
        for widening in WIDER_BEAMS:
            yield Attempt(extend_segments(task, self.weights, self._pruning(widening), controls), merged_starts=None)

    def state_path(self, lattice: Lattice, graph: Graph) -> UnitPath:
        """A segment is scored whole, so its states share its frames evenly."""
        path = unit_path(lattice, graph)
        state_counts = np.full(len(path.symbols), self.model.tree.roots.shape[1])
        return path._replace(states=linear_partition(path.starts, state_counts))
