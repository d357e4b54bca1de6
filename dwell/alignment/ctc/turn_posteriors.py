"""The posteriors of the words of some turns. Between turns there may be any sound, for any time."""

from collections.abc import Sequence

import numpy as np

from dwell.alignment.forward_backward import Band, Evidence
from dwell.alignment.segmentation.frame_costs import FrameCostScorer
from dwell.alignment.segmentation.locating import Symbols
from dwell.alignment.segmentation.placing import WordPosteriors
from dwell.arrays import Array, offsets
from dwell.graph.state_graph import Moves, StateGraph
from dwell.graph.word_slots import GAP_STATES, PAUSE, slot_starts

MEAN_GAP_SECONDS = 3.0
NO_GAP_NATS = 5.0  # As likely as a gap of any one length, or turns would cling to whatever is beside them.


def _band(graph: StateGraph, frames: int, starts: Array) -> Band:
    first_states = slot_starts(graph)[:-1] + GAP_STATES
    earliest = np.maximum.accumulate(starts[:, 0])
    latest = np.minimum.accumulate(starts[::-1, 1])[::-1]
    highs = np.append(first_states, len(graph.columns))[np.searchsorted(earliest, np.arange(frames), "right")]
    lows = np.append(1, first_states)[np.searchsorted(latest, np.arange(frames), "right")]
    return Band(np.minimum(lows, highs - 1), highs)


def _with_gaps_before(graph: StateGraph, words: Array, column: int) -> StateGraph:
    columns = graph.columns.copy()
    columns[slot_starts(graph)[words] + PAUSE] = column
    sources, targets, costs = graph.moves
    enters_a_slot = (graph.labels[sources] < graph.labels[targets]) | (sources == 0)
    ends_a_turn = enters_a_slot & np.isin(graph.labels[targets], words)
    costs = np.where(ends_a_turn, NO_GAP_NATS * (graph.places[targets] != PAUSE), costs)
    finals = graph.finals + NO_GAP_NATS * (graph.places >= GAP_STATES)
    return graph._replace(columns=columns, finals=finals, moves=Moves(sources, targets, costs))


class TurnPosteriors(WordPosteriors):
    def __init__(
        self, table: Array, turns: Sequence[Sequence[Sequence[Symbols]]], scorer: FrameCostScorer, starts: Array
    ) -> None:
        """`starts` has for each word the first frame in which it may start, and the last."""
        super().__init__(table, [word for turn in turns for word in turn], scorer)
        likelihoods, stay_chances, _, _ = self._evidence
        self._graph = _with_gaps_before(self._graph, offsets(list(map(len, turns))), column=len(stay_chances))
        self._evidence = Evidence(
            np.column_stack([likelihoods, likelihoods[:, [scorer.pause, scorer.anything]].max(axis=1)]),
            np.append(stay_chances, 1 - self._clock.shift_seconds / MEAN_GAP_SECONDS),
            _band(self._graph, len(table), starts),
        )
