"""Diagonal Gaussian mixtures, and the centre-distance model (CDCPM) that shares their layout."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers
from dwell.checks import check_array, require
from dwell.compiled import kernel
from dwell.models.scores import (
    Quadratics,
    Scores,
    component_terms,
    expand,
    lazy_scores,
    padded_width,
    quick_exp,
)

LEAST_POSTERIOR = 1e-3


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
        for g in range(count):
            terms[g] = np.float32(g == best) if model.best_only else quick_exp(terms[g] - top)
        for g in range(count):
            total += terms[g] if terms[g] > LEAST_POSTERIOR else 0.0
        out.best[t] = first + best
        out.log_likelihoods[t] = top + math.log(total)
        for g in range(count):
            if terms[g] > LEAST_POSTERIOR:
                posterior = weights[t] * terms[g] / total
                row = out.moments[first + g]
                out.counts[first + g] += posterior
                for i in range(len(row)):
                    row[i] += posterior * x[i]


@dataclass(frozen=True)
class Mixtures:
    """State s owns components `starts[s]` to `starts[s + 1]`."""

    starts: Array
    weights: Array
    means: Array
    variances: Array

    @property
    def states(self) -> int:
        return len(self.starts) - 1

    @property
    def owners(self) -> Array:
        return np.repeat(np.arange(self.states), np.diff(self.starts))

    def _pack(self, precisions: Array, peaks: Array, best_only: bool) -> Quadratics:
        """Expand `peak - sum(precision * (x - mean)^2) / 2` in x."""
        means = self.means.astype(np.float64)
        width = self.means.shape[1]
        weights = np.zeros((len(means), padded_width(width)), np.float32)
        weights[:, :width] = means * precisions
        weights[:, width : 2 * width] = -precisions / 2
        constants = peaks - (means**2 * precisions).sum(axis=1) / 2
        return Quadratics(integers(self.starts), weights, floats(constants), best_only, int(np.diff(self.starts).max()))

    @functools.cached_property
    def quadratics(self) -> Quadratics:
        peaks = np.log(self.weights) - np.log(2 * np.pi * self.variances).sum(axis=1, dtype=np.float64) / 2
        return self._pack(1 / self.variances, peaks, best_only=False)

    def scores(self, features: Array, needed: Array | None = None) -> Scores:
        require(features.shape[1:] == self.means.shape[1:], "the features are not those that the model was trained on")
        return lazy_scores(features, self.quadratics)

    def dense(self, features: Array) -> Array:
        """Every state on every frame, through one float32 matrix product."""
        model = self.quadratics
        terms = expand(features)[: len(features)] @ model.weights.T + model.constants
        top = np.maximum.reduceat(terms, model.starts[:-1], axis=1)
        if model.best_only:
            return np.asarray(top)
        return np.asarray(top + np.log(np.add.reduceat(np.exp(terms - top[:, self.owners]), model.starts[:-1], axis=1)))

    def assign(self, features: Array, states: Array, weights: Array | None = None) -> Assignment:
        count, width = self.means.shape
        frames = len(features)
        check_array("the features", features, np.floating, (None, width))
        check_array("the alignment of these features", states, np.integer, (frames,), 0, self.states - 1)
        out = Assignment(np.zeros(count), np.zeros((count, 2 * width)), np.empty(frames, np.int32), np.empty(frames))
        shares = np.ones(frames, np.float32) if weights is None else floats(weights)
        terms = np.empty(self.quadratics.widest, np.float32)
        _assign(self.quadratics, expand(features), integers(states), shares, terms, out)
        return out


@dataclass(frozen=True)
class CentreDistances(Mixtures):
    """CDCPM: the weighted distance y to a centre is half-normal, p = 2 / (pi mu) exp(-y^2 / (pi mu^2)).

    A component's weights are its inverse variances times g^(2 / pi), where g is their geometric mean variance.
    That power makes a wide component pay for its width just as a Gaussian does. `radii` is the mean distance
    in standard deviations, so mu is the radius times g^(1 / pi).
    """

    radii: Array

    @functools.cached_property
    def quadratics(self) -> Quadratics:
        mu = self.radii * np.exp(np.log(self.variances).mean(axis=1) / np.pi)
        # One positive factor on all scores puts them on a Gaussian's scale, so that beams mean the same.
        scale = np.pi * self.means.shape[1] / 2
        precisions = 2 / (np.pi * self.radii[:, None] ** 2 * self.variances)
        return self._pack(scale * precisions, scale * np.log(2 / (np.pi * mu)), best_only=True)
