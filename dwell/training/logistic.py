"""Logistic regression on few examples, which keeps near weights that are known to serve."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.store.model_folder import BIAS

BIAS_STIFFNESS = 0.5
NEWTON_STEPS = 25


class Prior(NamedTuple):
    weights: Mapping[str, float]  # One that is not listed is 0.
    stiffness: float  # How firmly they hold: in examples, on standardised columns.


def fit_logistic(names: Sequence[str], columns: Array, labels: Array, shares: Array, prior: Prior) -> dict[str, float]:
    """`columns` has a row for each example, which counts by its share."""
    means = columns.mean(axis=0)
    deviations = columns.std(axis=0) + 1e-3
    standard = np.column_stack([(columns - means) / deviations, np.ones(len(columns))])
    usual_weights = np.array([prior.weights.get(name, 0.0) for name in names])
    offsets = columns @ usual_weights + prior.weights.get(BIAS, 0.0)
    stiffness = np.append(np.full(len(names), prior.stiffness), BIAS_STIFFNESS)
    changes = np.zeros(len(stiffness))
    for _ in range(NEWTON_STEPS):
        chances = (1 + np.tanh((offsets + standard @ changes) / 2)) / 2
        curvature = (standard.T * (shares * chances * (1 - chances))) @ standard + np.diag(stiffness)
        step = np.linalg.solve(curvature, standard.T @ (shares * (labels - chances)) - stiffness * changes)
        changes += step / max(np.abs(step).max(), 1)
    slopes = changes[:-1] / deviations
    weights = dict(zip(names, usual_weights + slopes, strict=True))
    weights[BIAS] = prior.weights.get(BIAS, 0.0) + changes[-1] - slopes @ means
    return {name: round(float(weight), 4) for name, weight in weights.items()}
