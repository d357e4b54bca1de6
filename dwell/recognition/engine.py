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
from dwell.models.convolution import NETWORK_SCALE, Convolution
from dwell.models.scores import Scores, lazy_scores, whole_table
from dwell.search.frame_sync import search_frames
from dwell.search.lattice import Lattice
from dwell.search.look_ahead import NO_LOOK_AHEAD, LookAhead, Loop, look_ahead
from dwell.search.merging import equal_variance_starts, merged_scores
from dwell.search.options import SearchOptions
from dwell.search.segment_limits import NO_LIMITS, SegmentLimits, make_limits, whole_utterance, zones_of
from dwell.search.segmental import CoarseToFine, search_segments
from dwell.search.trellis import Weights
from dwell.syllables.detection import DefiniteSegment

# Posteriors come from scores at these powers. Gaussians are far surer than they should be.
NETWORK_TEMPERATURE = 1 / NETWORK_SCALE
MIXTURE_TEMPERATURE = 0.2
LISTENER_SHARE = 0.5  # Of the two networks' score.
REMAINDER_CAUTION = 5.0  # Forward prediction leaves out this many times less than a rule's windows do.
WIDENINGS = (1.0, 2.0, 4.0)


class Outcome(NamedTuple):
    lattice: Lattice
    relaxed: bool  # The first attempt left no path.
    searched: int
    gaussians: int
    frames: int  # That were searched, after skipping and merging.


class Engine:
    def __init__(
        self,
        model: AcousticModel,
        options: SearchOptions,
        statistics: DwellStatistics | None = None,
        rule: DwellRule | None = None,
    ) -> None:
        """A `rule` takes the place of the one that `options` names."""
        self.model = model
        self.options = options
        self.statistics = statistics
        self._rules = [rule] if rule else []
        if not rule and options.dwell_rule != "none":
            assert statistics is not None
            self._rules = [make_rule(statistics, options, widening) for widening in WIDENINGS]
        usual = statistics if options.forward_prediction else None
        self._remainders = usual.remainder_ranges(1 - (1 - options.coverage) / REMAINDER_CAUTION) if usual else None
        self._loop: tuple[Array, Loop] | None = None
        self.transitions = model.timing if options.transitions else np.zeros_like(model.timing)
        self.weights = Weights(
            1 / (options.search_lm_weight or options.lm_weight),
            float(options.insertion_penalty),
            float(options.beam),
            options.max_active,
            options.keep,
            float(options.lattice_beam),
            options.min_active,
            options.count_paths,
        )

    def scores(self, features: Array, graph: Graph | None = None, bands: Array | None = None) -> Scores:
        """Give a small `graph` to spare a dense model the states that it does not use. `bands` are for a listener."""
        model = self.model
        share = self.options.network_weight
        if not model.network or not share:
            return model.emissions.scores(features, None if graph is None else graph.states[graph.states >= 0])
        table = model.network.log_likelihoods(features)
        if model.listener and bands is not None:
            table += (model.listener.network.log_likelihoods(bands) - table) * np.float32(LISTENER_SHARE)
        return lazy_scores(features, model.mixtures.quadratics, table * np.float32(share), max(1 - share, 1e-6))

    def merged_starts(self, table: Array, limits: SegmentLimits = NO_LIMITS) -> Array:
        network = self.model.network if self.options.network_weight else None
        network = self.model.emissions if isinstance(self.model.emissions, Convolution) else network
        temperature = NETWORK_TEMPERATURE if network else MIXTURE_TEMPERATURE
        log_priors = network.log_priors if network else np.zeros(table.shape[1], np.float32)
        zone_starts = limits.zones["first"] == np.arange(len(table)) if len(limits.zones) else None
        return equal_variance_starts(table, temperature, log_priors, self.options.merge_threshold, zone_starts)

    def _look_ahead(self, graph: Graph, scores: Scores) -> LookAhead:
        # Beside a network, Gaussians are scored only where the search goes, so the network looks ahead alone.
        table = scores.table[: scores.frames] if scores.share and not scores.ready.any() else whole_table(scores)
        if not (known := self._loop) or known[0] is not graph.states:
            self._loop = known = graph.states, Loop.of(graph, self.model.tree.roots, table.shape[1])
        return look_ahead(table, known[1], self.weights.scale)

    def _limits(
        self, rule: DwellRule, frames: int, segments: Sequence[DefiniteSegment] | None, kept: Array | None
    ) -> SegmentLimits:
        if not segments and not self.options.forward_prediction:
            return NO_LIMITS
        zones = zones_of(segments, frames, self.model.front_end, kept) if segments else whole_utterance(frames)
        bounds = open_bounds(*self.model.tree.roots.shape) if rule.bounds is None else rule.bounds
        predict = self.options.forward_prediction and len(bounds) > FIRST_SPEECH_LABEL
        return make_limits(zones, bounds, predict, self._remainders if segments else None)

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
        kept: Array | None = None,
    ) -> Outcome:
        """If nothing reaches the graph's end even unconstrained, the lattice holds the best unfinished path.

        `kept` says which frames the `features` are, on the clock of the `segments`.
        """
        scores = self.scores(features) if scores is None else scores
        options = self.options
        searched = 0
        for attempt, (rule, definite, wider) in enumerate(self._attempts(segments)):  # noqa: B007
            weights = self.weights._replace(beam=self.weights.beam * wider, max_active=int(options.max_active * wider))
            unlimited = open_end or self.model.segmental
            limits = NO_LIMITS if unlimited else self._limits(rule, len(features), definite, kept)
            merges = options.merge_threshold and wider == 1
            times = self.merged_starts(table := whole_table(scores), limits) if merges else None
            if self.model.segmental:
                steps = CoarseToFine(
                    options.cf_step,
                    options.fine_starts,
                    options.max_segment_frames,
                    float(options.duration_weight),
                    float(options.segment_penalty),
                )
                lattice = search_segments(graph, scores, weights, self.model.timing, steps, open_end, times)
            else:
                if rule.per_frame:
                    rule = dataclasses.replace(rule, tables=rule.tables._replace(frames=rule.per_frame(features)))
                heard = scores if times is None else merged_scores(table, times, self.transitions[:, 0])
                ahead = self._look_ahead(graph, heard) if options.look_ahead and wider == 1 else NO_LOOK_AHEAD
                lattice = search_frames(
                    graph, heard, weights, self.transitions, rule, limits, trace_states, open_end, times, ahead
                )
            searched += lattice.searched
            if lattice.finished or open_end:
                break
        frames = len(features) if times is None else len(times) - 1
        return Outcome(lattice, attempt > 0, searched, int(scores.evaluated[0]), frames)
