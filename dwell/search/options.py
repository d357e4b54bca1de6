"""Settings of a search. The manual's configuration page explains each."""

from dataclasses import dataclass

from dwell.checks import check_settings
from dwell.duration.catalogue import RuleOptions

_RANGES = {
    "beam": (1e-6, 1e9),
    "max_active": (1, 1e15),
    "lm_weight": (1e-6, 1e9),
    "search_lm_weight": (0, 1e9),
    "insertion_penalty": (-1e9, 1e9),
    "segment_penalty": (-1e9, 1e9),
    "rescored_strings": (0, 1000),
    "keep": (1, 1e9),
    "coverage": (0, 1),
    "network_weight": (0, 1),
    "cf_step": (1, 1000),
    "fine_starts": (0, 1e6),
    "max_segment_frames": (1, 10_000),
}


@dataclass(frozen=True)
class SearchOptions(RuleOptions):
    beam: float = 14.0
    max_active: int = 3000
    min_active: int = 200
    lattice_beam: float = 7.0
    lm_weight: float = 14.0
    insertion_penalty: float = 0.0
    keep: int = 1
    definite_segments: bool = False
    forward_prediction: bool = False
    network_weight: float = 0.75
    cf_step: int = 1
    fine_starts: int = 1
    max_segment_frames: int = 50
    duration_weight: float = 3.0
    skip_pauses: bool = False
    merge_threshold: float = 0.0
    length_weight: float = 0.0
    look_ahead: bool = False
    count_paths: bool = False
    repartition: bool = False
    rescored_strings: int = 0
    segment_penalty: float = 0.0
    search_lm_weight: float = 0.0

    @property
    def reads_lattices(self) -> bool:
        """Whether the best words may be others than those that the search found best."""
        return bool(self.length_weight or self.repartition or self.rescored_strings or self.search_lm_weight)

    def __post_init__(self) -> None:
        check_settings(self, _RANGES)
