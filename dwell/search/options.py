"""Settings of a search. The manual's configuration page explains each."""

from dataclasses import dataclass

from dwell.duration.catalogue import RuleOptions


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
