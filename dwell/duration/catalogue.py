"""Dwell rules by the names that systems use."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dwell.checks import check_settings
from dwell.duration.efvs import efvs_rule
from dwell.duration.prediction import prediction_rule
from dwell.duration.ranges import differential_rule, range_rule
from dwell.duration.rule import DwellRule
from dwell.duration.statistics import DwellStatistics
from dwell.plugins import entry_named


@dataclass(frozen=True)
class RuleOptions:
    dwell_rule: str = "none"
    transitions: bool = True
    coverage: float = 0.95
    softness: float = 0.0

    def __post_init__(self) -> None:
        check_settings(self, {"coverage": (0, 1)})


WIDENINGS = (1.0, 2.0, 4.0)  # Factors on a rule's windows, in the first attempt and in those after it.
# The number is one of those.
RuleMaker = Callable[[DwellStatistics, RuleOptions, float], DwellRule]


def _widened(bounds: tuple[int, int], widening: float) -> tuple[int, int]:
    return int(bounds[0] / widening), math.ceil(bounds[1] * widening)


def _first_state(statistics: DwellStatistics, options: RuleOptions, widening: float) -> tuple[int, int]:
    """The first state has no history, and leaves out a tenth as much as the others."""
    coverage = 1 - (1 - options.coverage) / 10
    return _widened(statistics.first_range(coverage, of_partition=options.dwell_rule == "efvs"), widening)


def _sdd(statistics: DwellStatistics, options: RuleOptions, widening: float) -> DwellRule:
    bounds = _widened(statistics.overall_range(options.coverage), widening)
    return range_rule(np.tile(bounds, (*statistics.shape, 1)), options.softness)


def _per_state(statistics: DwellStatistics, options: RuleOptions, widening: float) -> DwellRule:
    return range_rule(np.floor(statistics.state_ranges(options.coverage) * [1 / widening, widening]), options.softness)


def _dsdd(statistics: DwellStatistics, options: RuleOptions, widening: float) -> DwellRule:
    by_average = options.dwell_rule == "dsdd-avg"
    low, high = statistics.change_range(options.coverage, by_average)
    change = math.floor(low * widening), math.ceil(high * widening)
    return differential_rule(
        statistics.shape, _first_state(statistics, options, widening), change, by_average, options.softness
    )


RULES: dict[str, RuleMaker] = {
    "none": lambda statistics, options, widening: DwellRule(),
    "sdd": _sdd,
    "per-state": _per_state,
    "dsdd-lst": _dsdd,
    "dsdd-avg": _dsdd,
    "efvs": lambda statistics, options, widening: efvs_rule(
        statistics.shape, _first_state(statistics, options, widening)
    ),
    "sdp": lambda statistics, options, widening: prediction_rule(
        statistics.prediction, options.coverage, widening, options.softness
    ),
}


def rule_maker(name: str) -> RuleMaker:
    return entry_named(name, RULES, "dwell rule")


def rules_by_width(statistics: DwellStatistics | None, options: RuleOptions) -> list[DwellRule]:
    """The rule that `options` names, and its wider forms for when it has left no path."""
    if options.dwell_rule == "none":
        return [DwellRule()]
    assert statistics is not None
    return [rule_maker(options.dwell_rule)(statistics, options, widening) for widening in WIDENINGS]
