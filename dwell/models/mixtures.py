"""Diagonal Gaussian mixtures, and the centre-distance continuous probability model (CDCPM) that shares their layout."""

import dataclasses
import functools
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from dwell.arrays import Array, floats, integers, offsets
from dwell.checks import check_array, check_offsets, require
from dwell.compiled import kernel
from dwell.io.files.array_folders import prefixed, under
from dwell.models.scorer import Scorer
from dwell.models.scores import (
    Quadratics,
    Scores,
    component_terms,
    expand,
    lazy_scores,
    padded_width,
    quick_exp,
    whole_table,
)

LEAST_POSTERIOR = 1e-3
TINY = 1e-30


class Assignment(NamedTuple):
    """Frames shared out among the components of their states."""

    counts: Array
    moments: Array  # Sums of [x, x^2].
    best: Array  # Each frame's likeliest component.
    log_likelihoods: Array


@kernel
def _assign(model: Quadratics, expanded: Array, states: Array, weights: Array, terms: Array, out: Assignment) -> None:
    for t in range(len(states)):
        x = expanded[t]
        first = model.starts[states[t]]
        count = model.starts[states[t] + 1] - first
        best = component_terms(model, x, states[t], terms)
        top = terms[best]
        total = 0.0
        for component in range(count):
            terms[component] = np.float32(component == best) if model.best_only else quick_exp(terms[component] - top)
        for component in range(count):
            total += terms[component] if terms[component] > LEAST_POSTERIOR else 0.0
        out.best[t] = first + best
        out.log_likelihoods[t] = top + math.log(total)
        for component in range(count):
            if terms[component] > LEAST_POSTERIOR:
                posterior = weights[t] * terms[component] / total
                row = out.moments[first + component]
                out.counts[first + component] += posterior
                for i in range(len(row)):
                    row[i] += posterior * x[i]


@dataclass(frozen=True, eq=False, repr=False)
class Mixtures(Scorer):
    """State s has components `starts[s]` to `starts[s + 1]`."""

    kind = "gaussian"

    starts: Array
    weights: Array
    means: Array
    variances: Array
    # If these take a speaker transform: their twin, for frames that have none yet.
    unadapted: "Mixtures | None" = field(default=None, kw_only=True)

    @property
    def states(self) -> int:
        return len(self.starts) - 1

    @property
    def owners(self) -> Array:
        """Each component's state."""
        return np.repeat(np.arange(self.states), np.diff(self.starts))

    def _pack(self, precisions: Array, peaks: Array, best_only: bool) -> Quadratics:
        """Expand `peak - sum(precision * (x - mean)^2) / 2` in x."""
        means = self.means.astype(np.float64)
        width = means.shape[1]
        weights = np.zeros((len(means), padded_width(width)), np.float32)
        weights[:, :width] = means * precisions
        weights[:, width : 2 * width] = -precisions / 2
        return Quadratics(
            starts=integers(self.starts),
            weights=weights,
            constants=floats(peaks - (means**2 * precisions).sum(axis=1) / 2),
            best_only=best_only,
            widest=int(np.diff(self.starts).max()),
        )

    @functools.cached_property
    def quadratics(self) -> Quadratics:
        peaks = np.log(self.weights) - np.log(2 * np.pi * self.variances).sum(axis=1, dtype=np.float64) / 2
        return self._pack(1 / self.variances, peaks, best_only=False)

    def scores(self, frames: Array, needed: Array | None = None) -> Scores:
        return lazy_scores(frames, self.quadratics)

    def log_likelihoods(self, frames: Array) -> Array:
        return whole_table(self.scores(frames))

    @functools.cached_property
    def _twin_on_this_stream(self) -> "Mixtures":
        return dataclasses.replace(self.unadapted, stream=self.stream) if self.unadapted else self

    def without_speaker_transform(self) -> Scorer:
        return self._twin_on_this_stream

    def with_states(self, states: Array) -> Self:
        components = np.concatenate([np.arange(self.starts[state], self.starts[state + 1]) for state in states])
        return dataclasses.replace(
            self,
            starts=offsets(np.diff(self.starts)[states]),
            weights=self.weights[components],
            means=self.means[components],
            variances=self.variances[components],
            unadapted=self.unadapted.with_states(states) if self.unadapted else None,
        )

    def assign(self, frames: Array, states: Array, weights: Array | None = None) -> Assignment:
        """Share out each frame, or its weight, among the components of its state."""
        components, width = self.means.shape
        check_array("the features", frames, np.floating, (None, width))
        check_array("the alignment of these features", states, np.integer, (len(frames),), low=0, high=self.states - 1)
        assignment = Assignment(
            counts=np.zeros(components),
            moments=np.zeros((components, 2 * width)),
            best=np.empty(len(frames), np.int32),
            log_likelihoods=np.empty(len(frames)),
        )
        frame_weights = np.ones(len(frames), np.float32) if weights is None else floats(weights)
        terms = np.empty(self.quadratics.widest, np.float32)
        _assign(self.quadratics, expand(frames), integers(states), frame_weights, terms, assignment)
        return assignment

    def check(self, width: int) -> None:
        components = len(self.weights)
        check_offsets("the mixtures' starts", self.starts, components)
        check_array("weights", self.weights, np.float32, (components,), low=TINY)
        check_array("means", self.means, np.float32, (components, width))
        check_array("variances", self.variances, np.float32, (components, width), low=TINY)
        require(self.takes_speaker_transform == bool(self.unadapted), "adapted mixtures need an unadapted twin")
        if self.unadapted:
            self.unadapted.check(width)
            require(self.unadapted.states == self.states, "the unadapted model has other states")

    def arrays(self) -> dict[str, Array]:
        twin = self.unadapted.arrays() if self.unadapted else {}
        return super().arrays() | prefixed("unadapted", twin)

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], settings: dict[str, Any]) -> Self:
        twin = under("unadapted", arrays)
        adapted = {name: values for name, values in arrays.items() if not name.startswith("unadapted.")}
        return super().from_arrays(adapted, settings | {"unadapted": Mixtures.from_arrays(twin, {}) if twin else None})


@dataclass(frozen=True, eq=False, repr=False)
class CentreDistances(Mixtures):
    """CDCPM: the weighted distance y to a centre is half-normal, p = 2 / (pi mu) exp(-y^2 / (pi mu^2)).

    A component's weights are its inverse variances times g^(2 / pi), where g is their geometric mean variance.
    That power makes a wide component pay for its width just as a Gaussian does. `radii` is the mean distance
    in standard deviations, so mu is the radius times g^(1 / pi).
    """

    kind = "centre-distance"

    radii: Array

    @functools.cached_property
    def quadratics(self) -> Quadratics:
        mu = self.radii * np.exp(np.log(self.variances).mean(axis=1) / np.pi)
        # One positive factor on all scores puts them on a Gaussian's scale, so that beams mean the same.
        scale = np.pi * self.means.shape[1] / 2
        precisions = 2 / (np.pi * self.radii[:, None] ** 2 * self.variances)
        return self._pack(scale * precisions, scale * np.log(2 / (np.pi * mu)), best_only=True)

    def check(self, width: int) -> None:
        super().check(width)
        check_array("radii", self.radii, np.float32, self.weights.shape, low=TINY)
