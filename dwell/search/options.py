"""Settings of a search. The manual's configuration page explains each.

In flags, system files and model folders the keys are flat. Here each search has its own group of them.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

from dwell.checks import check_settings, require
from dwell.duration.catalogue import RuleOptions
from dwell.errors import first_few


@dataclass(frozen=True)
class WeightOptions:
    lm_weight: float = 14.0
    search_lm_weight: float = 0.0
    insertion_penalty: float = 0.0
    network_weight: float = 0.75

    def __post_init__(self) -> None:
        ranges = {
            "lm_weight": (1e-6, 1e9),
            "search_lm_weight": (0, 1e9),
            "insertion_penalty": (-1e9, 1e9),
            "network_weight": (0, 1),
        }
        check_settings(self, ranges)


@dataclass(frozen=True)
class PruningOptions:
    beam: float = 14.0
    max_active: int = 3000
    min_active: int = 200
    lattice_beam: float = 7.0
    skip_pauses: bool = False
    merge_threshold: float = 0.0

    def __post_init__(self) -> None:
        check_settings(self, {"beam": (1e-6, 1e9), "max_active": (1, 1e15)})


@dataclass(frozen=True)
class FrameSyncOptions:
    keep: int = 1
    count_paths: bool = False
    look_ahead: bool = False
    definite_segments: bool = False
    forward_prediction: bool = False
    repartition: bool = False
    rescored_strings: int = 0
    length_weight: float = 0.0

    def __post_init__(self) -> None:
        check_settings(self, {"keep": (1, 1e9), "rescored_strings": (0, 1000)})


@dataclass(frozen=True)
class SegmentalOptions:
    cf_step: int = 1
    fine_starts: int = 1
    coarse_scores: bool = False
    max_segment_frames: int = 50
    duration_weight: float = 3.0
    segment_penalty: float = 0.0

    def __post_init__(self) -> None:
        ranges = {
            "cf_step": (1, 1000),
            "fine_starts": (0, 1e6),
            "max_segment_frames": (1, 10_000),
            "segment_penalty": (-1e9, 1e9),
        }
        check_settings(self, ranges)


class SearchOptions(NamedTuple):
    weights: WeightOptions = WeightOptions()
    pruning: PruningOptions = PruningOptions()
    rule: RuleOptions = RuleOptions()
    frame_sync: FrameSyncOptions = FrameSyncOptions()
    segmental: SegmentalOptions = SegmentalOptions()

    @classmethod
    def of(cls, **keys: Any) -> "SearchOptions":
        """From flat keys. Those that are not given have their defaults."""
        return cls().changed(**keys)

    def changed(self, **keys: Any) -> "SearchOptions":
        groups = []
        for group in self:
            changes = {name: keys.pop(name) for name in vars(group) if name in keys}
            groups.append(dataclasses.replace(group, **changes) if changes else group)
        require(not keys, f"a search has no setting {first_few(keys)}")
        return SearchOptions._make(groups)

    def flat(self) -> dict[str, Any]:
        return {name: value for group in self for name, value in vars(group).items()}

    @property
    def needs_dwell_statistics(self) -> bool:
        return bool(
            self.rule.dwell_rule != "none" or self.frame_sync.rescored_strings or self.frame_sync.forward_prediction
        )

    @property
    def reads_lattices(self) -> bool:
        """Whether the best words may be others than those that the search found best."""
        rescores = self.frame_sync.length_weight or self.frame_sync.repartition or self.frame_sync.rescored_strings
        return bool(rescores or self.weights.search_lm_weight)


OPTION_GROUPS = [type(group) for group in SearchOptions()]
