"""Gaussians that share one covariance. Their log-likelihoods are linear in the frame, however wide it is."""

import dataclasses
from dataclasses import dataclass
from typing import Self

import numpy as np

from dwell.arrays import Array, floats
from dwell.checks import check_array
from dwell.models.scorer import Scorer


@dataclass(frozen=True, eq=False, repr=False)
class LinearScorer(Scorer):
    kind = "linear"

    weights: Array  # frame's width x states
    constants: Array

    @property
    def states(self) -> int:
        return len(self.constants)

    def log_likelihoods(self, frames: Array) -> Array:
        scores = floats(frames) @ self.weights + self.constants
        return np.asarray(scores - scores.max(axis=1, keepdims=True))

    def with_states(self, states: Array) -> Self:
        return dataclasses.replace(self, weights=floats(self.weights[:, states]), constants=self.constants[states])

    def check(self, width: int) -> None:
        check_array("constants", self.constants, np.float32, (None,))
        check_array("weights", self.weights, np.float32, (width, self.states))
