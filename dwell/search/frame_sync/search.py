"""Frame-synchronous search as its options ask for it: with a dwell rule, definite segments, merging and look-ahead."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from dwell.arrays import Array
from dwell.duration.catalogue import rules_by_width
from dwell.duration.rule import DwellRule, open_bounds
from dwell.duration.statistics import DwellStatistics
from dwell.graph.paths import UnitPath
from dwell.graph.search_graph import Graph
from dwell.models.acoustic import AcousticModel
from dwell.models.scores import Scores, filled_scores, whole_table
from dwell.search.frame_sync.known_units import StringAligner, repartitioned, with_predicted_dwells
from dwell.search.frame_sync.lengths import length_costs
from dwell.search.frame_sync.look_ahead import NO_LOOK_AHEAD, LookAhead, UnitLoop, look_ahead
from dwell.search.frame_sync.segment_limits import (
    NO_LIMITS,
    SegmentLimits,
    make_limits,
    whole_utterance,
    zone_starts,
    zones_of,
)
from dwell.search.frame_sync.stream import StreamSearch
from dwell.search.frame_sync.tokens import FrameControls, pass_tokens
from dwell.search.interface import WIDER_BEAMS, Attempt, Search
from dwell.search.lattice import Lattice
from dwell.search.merging import merged_table
from dwell.search.options import SearchOptions
from dwell.search.paths import unit_path
from dwell.search.pruning import Pruning
from dwell.search.task import SearchTask

DRAFT_TOKENS = 150  # With far fewer, a draft loses its way until the final line's full search.
REMAINDER_CAUTION = 5.0  # Forward prediction leaves out this many times less than a rule's windows do.


class FrameSyncSearch(Search):
    tuned_option = "length_weight"

    def __init__(
        self,
        model: AcousticModel,
        options: SearchOptions,
        statistics: DwellStatistics | None = None,
        rule: DwellRule | None = None,
    ) -> None:
        """A `rule` takes the place of the one that `options` names."""
        super().__init__(model, options, statistics)
        self._transitions = model.timing if options.rule.transitions else np.zeros_like(model.timing)
        self._plain_controls = FrameControls(self._transitions, is_optional=model.optional_states())
        self._rules = [rule] if rule else rules_by_width(statistics, options.rule)
        self._remainders = None
        if statistics and options.frame_sync.forward_prediction:
            self._remainders = statistics.remainder_ranges(1 - (1 - options.rule.coverage) / REMAINDER_CAUTION)
        self._last_unit_loop: tuple[Array, UnitLoop] | None = None  # With the states of the graph that it is for.

    def _pruning(self, widening: float = 1.0) -> Pruning:
        options = self.options.frame_sync
        return super()._pruning(widening)._replace(keep=options.keep, count_paths=options.count_paths)

    def _attempts(self, task: SearchTask) -> Iterator[Attempt]:
        """First without the definite segments, then with wider rules, then with no rule and wider beams."""
        if task.segments:
            yield self._attempt(task, self._rules[0])
        unsegmented = task._replace(segments=None)
        for rule in self._rules:
            yield self._attempt(unsegmented, rule)
        for widening in WIDER_BEAMS:
            yield self._attempt(unsegmented, DwellRule(), widening)

    def _frame_count(self, task: SearchTask) -> int:
        return task.scores.frames * self.model.output_step if task.frames is None else len(task.frames)

    def _merged(self, task: SearchTask, limits: SegmentLimits, by_efvs: bool) -> tuple[Scores, Array | None]:
        """And, unless each row is a frame, the frame that each starts at."""
        step = self.model.output_step
        if by_efvs:
            rows = self.merged_starts(whole_table(task.scores), forced=zone_starts(limits, step))
        elif step > 1:
            rows = np.arange(task.scores.frames + 1, dtype=np.int32)
        else:
            return task.scores, None
        scores = filled_scores(merged_table(whole_table(task.scores), rows, self._transitions[:, 0], step))
        return scores, np.minimum(rows * step, self._frame_count(task))

    def _attempt(self, task: SearchTask, rule: DwellRule, widening: float = 1.0) -> Attempt:
        """With a wider beam it takes no short cuts."""
        limits = self._limits(task, rule)
        if rule.per_frame:
            assert task.frames is not None
            rule = dataclasses.replace(rule, tables=rule.tables._replace(frames=rule.per_frame(task.frames)))
        takes_short_cuts = widening == 1 and not self.model.is_ctc  # Which would lose CTC's short letters.
        scores, merged_starts = self._merged(
            task, limits, takes_short_cuts and self.options.pruning.merge_threshold > 0
        )
        task = task._replace(scores=scores)
        looks_ahead = takes_short_cuts and self.options.frame_sync.look_ahead
        controls = self._plain_controls._replace(
            rule=rule,
            limits=limits,
            merged_starts=merged_starts,
            look_ahead=self._look_ahead(task) if looks_ahead else NO_LOOK_AHEAD,
        )
        return Attempt(pass_tokens(task, self.weights, self._pruning(widening), controls), merged_starts)

    def _limits(self, task: SearchTask, rule: DwellRule) -> SegmentLimits:
        predicts = self.options.frame_sync.forward_prediction
        if task.is_open_ended or not (task.segments or predicts):
            return NO_LIMITS
        bounds = open_bounds(*self.model.tree.roots.shape) if rule.bounds is None else rule.bounds
        if not task.segments:
            return make_limits(whole_utterance(self._frame_count(task)), bounds, predicts)
        zones = zones_of(task.segments, self._frame_count(task), self.model.clock, task.kept, self.model.output_step)
        return make_limits(zones, bounds, predicts, self._remainders)

    def for_stream(self, graph: Graph, most_rows: int) -> StreamSearch:
        """It has no dwell rule, and makes no lattice."""
        loop = self._unit_loop(graph) if self.options.frame_sync.look_ahead else None
        pruning = self._pruning()
        most_active = min(pruning.max_active, DRAFT_TOKENS)
        pruning = pruning._replace(max_active=most_active, min_active=0, lattice_beam=0.0, keep=1)
        return StreamSearch(graph, self.weights, pruning, self._plain_controls, loop, most_rows, self.model.output_step)

    def _unit_loop(self, graph: Graph) -> UnitLoop:
        last = self._last_unit_loop  # Read once, for other threads may replace it.
        if last is None or last[0] is not graph.states:
            last = (graph.states, UnitLoop.of(graph, self.model.tree.roots, self._plain_controls.is_optional))
            self._last_unit_loop = last
        return last[1]

    def _look_ahead(self, task: SearchTask) -> LookAhead:
        scores = task.scores
        # Beside a network, Gaussians are scored only where the search goes, so the network looks ahead alone.
        has_network_alone = scores.share and not scores.ready.any()
        table = scores.table[: scores.frames] if has_network_alone else whole_table(scores)
        return look_ahead(table, self._unit_loop(task.graph), self.weights.acoustic_scale)

    def state_path(self, lattice: Lattice, graph: Graph) -> UnitPath:
        return unit_path(lattice, graph)

    def rescored_with_known_units(self, lattice: Lattice, task: SearchTask) -> Lattice:
        options = self.options.frame_sync
        if self.model.output_step > 1 and (options.repartition or options.rescored_strings):  # These go frame by frame.
            table = whole_table(task.scores).repeat(self.model.output_step, axis=0)
            task = task._replace(scores=filled_scores(table[: self._frame_count(task)]))
        if options.repartition:
            lattice = repartitioned(lattice, task)
        if options.rescored_strings:
            assert self.statistics
            aligner = StringAligner(self.statistics.prediction, self.options.rule, self._transitions, self._pruning())
            lattice = with_predicted_dwells(lattice, task, aligner, count=options.rescored_strings)
        return lattice

    def with_length_costs(self, lattice: Lattice, graph: Graph, weight: float) -> Lattice:
        if not weight:
            return lattice
        return lattice.with_costs(weight * length_costs(lattice, graph, self.model.timing))
