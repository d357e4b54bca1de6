"""What a search is asked to do."""

from collections.abc import Sequence
from typing import NamedTuple

from dwell.arrays import Array
from dwell.graph.search_graph import Graph
from dwell.models.scores import Scores
from dwell.syllables.detection import DefiniteSegment


class SearchTask(NamedTuple):
    graph: Graph
    scores: Scores
    frames: Array | None = None  # Of the main stream. EFVS measures the change between them.
    segments: Sequence[DefiniteSegment] | None = None
    kept: Array | None = None  # If pauses were skipped: which frames these are, on the clock of the `segments`.
    traces_states: bool = False  # Whether the boundaries between states are recorded, as well as those of units.
    is_open_ended: bool = False  # Whether the best path may stop anywhere in the graph.
