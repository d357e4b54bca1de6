"""One model and one set of options, ready to search any graph."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.duration.catalogue import make_rule
from dwell.duration.rule import DwellRule, open_bounds
from dwell.duration.statistics import DwellStatistics
from dwell.graph.search_graph import Graph
from dwell.lang.units import FIRST_SPEECH_LABEL
from dwell.models.acoustic import AcousticModel
from dwell.models.scores import Scores, lazy_scores
from dwell.search.frame_sync import search_frames
from dwell.search.lattice import Lattice
from dwell.search.options import SearchOptions
from dwell.search.segment_limits import NO_LIMITS, SegmentLimits, make_limits, whole_utterance, zones_of
from dwell.search.segmental import CoarseToFine, search_segments
from dwell.search.trellis import Weights
from dwell.syllables.detection import DefiniteSegment

# The network's scores spread less than the mixtures' do; this puts both on one scale.
NETWORK_SCALE = 2.0
WIDENINGS = (1.0, 2.0, 4.0)


class Outcome(NamedTuple):
    lattice: Lattice
    relaxed: bool  # The first attempt left no path.
    searched: int
    gaussians: int


class Engine:
    def __init__(
        self,
        model: AcousticModel,
        options: SearchOptions,
        statistics: DwellStatistics | None = None,
        rule: DwellRule | None = None,
    ) -> None:
        """A `rule` takes the place of the one that `options` names."""
        self.model, self.options, self.statistics = model, options, statistics
        self._rules = [rule] if rule else []
        if not rule and options.dwell_rule != "none":
            assert statistics is not None
            self._rules = [make_rule(statistics, options, widening) for widening in WIDENINGS]
        self._transitions = model.timing if options.transitions else np.zeros_like(model.timing)
        self.weights = Weights(
            1 / options.lm_weight,
            float(options.insertion_penalty),
            float(options.beam),
            options.max_active,
            options.keep,
            float(options.lattice_beam),
            options.min_active,
        )

    def scores(self, features: Array, graph: Graph | None = None) -> Scores:
        """Give a small `graph` to spare a dense model the states that it does not use."""
        model, share = self.model, self.options.network_weight
        if model.network and share:
            table = model.network.log_likelihoods(features) * np.float32(share * NETWORK_SCALE)
            return lazy_scores(features, model.mixtures.quadratics, table, max(1 - share, 1e-6))
        return model.emissions.scores(features, None if graph is None else graph.states[graph.states >= 0])

    def _limits(self, rule: DwellRule, frames: int, segments: Sequence[DefiniteSegment] | None) -> SegmentLimits:
        if not segments and not self.options.forward_prediction:
            return NO_LIMITS
        zones = zones_of(segments, frames, self.model.front_end) if segments else whole_utterance(frames)
        bounds = open_bounds(*self.model.tree.roots.shape) if rule.bounds is None else rule.bounds
        return make_limits(zones, bounds, self.options.forward_prediction and len(bounds) > FIRST_SPEECH_LABEL)

    def _attempts(
        self, segments: Sequence[DefiniteSegment] | None
    ) -> Iterator[tuple[DwellRule, Sequence[DefiniteSegment] | None, float]]:
        """Ever weaker constraints: a rule, definite segments, and a factor on the beam."""
        rules = self._rules or [DwellRule()]
        if segments:
            yield rules[0], segments, 1.0
        yield from ((rule, None, 1.0) for rule in rules)
        yield DwellRule(), None, 2.0
        yield DwellRule(), None, 4.0

    def search(
        self,
        graph: Graph,
        features: Array,
        scores: Scores | None = None,
        segments: Sequence[DefiniteSegment] | None = None,
        trace_states: bool = False,
        open_end: bool = False,
    ) -> Outcome:
        """If nothing reaches the graph's end even unconstrained, the lattice holds the best unfinished path."""
        scores, options, searched = self.scores(features) if scores is None else scores, self.options, 0
        for attempt, (rule, definite, wider) in enumerate(self._attempts(segments)):  # noqa: B007
            weights = self.weights._replace(beam=self.weights.beam * wider, max_active=int(options.max_active * wider))
            if self.model.segmental:
                steps = CoarseToFine(
                    options.cf_step, options.fine_starts, options.max_segment_frames, float(options.duration_weight)
                )
                lattice = search_segments(graph, scores, weights, self.model.timing, steps, open_end)
            else:
                if rule.per_frame:
                    rule = dataclasses.replace(rule, tables=rule.tables._replace(frames=rule.per_frame(features)))
                limits = NO_LIMITS if open_end else self._limits(rule, len(features), definite)
                lattice = search_frames(graph, scores, weights, self._transitions, rule, limits, trace_states, open_end)
            searched += lattice.searched
            if lattice.finished or open_end:
                break
        return Outcome(lattice, attempt > 0, searched, int(scores.evaluated[0]))
