"""Plain models of one speaker's phones, learned from an alignment, that align the same speech again.

They know no context and see 5 ms frames, so a phone keeps to its own sound and may be as short as 15 ms.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.forward_backward import Band, Evidence, posteriors
from dwell.arrays import Array, floats, offsets
from dwell.graph.state_graph import in_a_row
from dwell.lang.lexicon.phones import PAUSE, base_letters

SPECTRA_IN_A_FRAME = 2
STATES = 3
CEPSTRA = 13
SLOPE_FRAMES = 2
POWER = 0.1  # Of the likelihoods, when all paths are weighed.
MOST_NATS = 30.0
STAY_CHANCE = 0.8
REACH = 12  # In frames.
# A phone's mean leans on that of its base letter, and its variances on those of all phones, by so many frames.
MEAN_PRIOR = 20.0
VARIANCE_PRIOR = 100.0


def _features(spectra: Array) -> Array:
    frames = len(spectra) // SPECTRA_IN_A_FRAME
    bands = spectra.shape[1]
    cosines = np.cos(np.pi / bands * (np.arange(bands)[:, None] + 0.5) * np.arange(CEPSTRA))
    cepstra = spectra[: frames * SPECTRA_IN_A_FRAME].reshape(frames, SPECTRA_IN_A_FRAME, bands).mean(axis=1) @ floats(
        cosines
    )
    padded = np.pad(cepstra, ((SLOPE_FRAMES, SLOPE_FRAMES), (0, 0)), "edge")
    return np.hstack([cepstra, padded[2 * SLOPE_FRAMES :] - padded[: -2 * SLOPE_FRAMES]])


def _sums(numbers: Array, rows: Array, count: int) -> Array:
    return np.column_stack([np.bincount(numbers, column, count) for column in rows.T])


class _PhoneModels(NamedTuple):
    whitening: Array  # Makes the features' scatter within states round. The Gaussians lie after it.
    means: Array
    precisions: Array
    constants: Array

    def log_likelihoods(self, features: Array, states: Array) -> Array:
        """Frames by these states."""
        white = features @ self.whitening
        means = self.means[states]
        precisions = self.precisions[states]
        distances = white**2 @ precisions.T - 2 * white @ (means * precisions).T + (means**2 * precisions).sum(axis=1)
        return np.asarray(-(distances + self.constants[states]) / 2)


def _fit(features: Array, states: Array, base_of_state: Array) -> _PhoneModels:
    """One Gaussian for each state. `states` has each frame's."""
    count = len(base_of_state)
    counts = np.bincount(states, minlength=count)[:, None]
    sums = _sums(states, features, count)
    base_counts = np.bincount(base_of_state[states], minlength=count)[base_of_state, None]
    base_sums = _sums(base_of_state, sums, count)[base_of_state]
    base_means = (base_sums + 1e-3 * features.mean(axis=0)) / (base_counts + 1e-3)
    means = (sums + MEAN_PRIOR * base_means) / (counts + MEAN_PRIOR)

    residuals = features - floats(means)[states]
    scatter = (residuals.T @ residuals).astype(float) / len(states)
    ridge = (1e-3 * scatter.trace() / len(scatter) + 1e-6) * np.eye(len(scatter))
    whitening = floats(np.linalg.cholesky(np.linalg.inv(scatter + ridge)))
    base_squares = _sums(base_of_state[states], (residuals @ whitening) ** 2, count)[base_of_state]
    variances = floats((base_squares + VARIANCE_PRIOR) / (base_counts + VARIANCE_PRIOR))
    return _PhoneModels(
        whitening, means=floats(means @ whitening), precisions=1 / variances, constants=np.log(variances).sum(axis=1)
    )


class CutSpectra(NamedTuple):
    """A passage's short spectra, and the units that they are cut into."""

    spectra: Array
    names: Sequence[str]
    edges: Array  # In short spectra.


class _PassageSpectra:
    def __init__(self, cut: CutSpectra, phone_numbers: Mapping[str, int]) -> None:
        self.features = _features(cut.spectra)
        self._old_edges = cut.edges
        self._edges = cut.edges // SPECTRA_IN_A_FRAME
        self._first_states = STATES * np.array([phone_numbers[name] for name in cut.names])
        self._state_counts = np.where(np.array(cut.names) == PAUSE, 1, STATES)
        # For each state of the passage.
        self._units = np.repeat(np.arange(len(cut.names)), self._state_counts)
        places = np.arange(len(self._units)) - offsets(self._state_counts)[self._units]
        self._states = self._first_states[self._units] + places

    def even_states(self) -> Array:
        """Each frame's state, if a unit's states share its frames evenly."""
        lengths = np.diff(self._edges)
        units = np.repeat(np.arange(len(lengths)), lengths)
        frames_in = np.arange(len(units)) - self._edges[units]
        return np.asarray(self._first_states[units] + frames_in * self._state_counts[units] // lengths[units])

    def mean_edges(self, models: _PhoneModels) -> Array:
        """Over all paths. Where the sound changes slowly, the best path's edge may lie anywhere in the change."""
        frames = np.arange(len(self.features))
        if len(frames) < len(self._states):
            return self._old_edges
        highs = 1 + np.searchsorted(self._edges[self._units] - REACH, frames, "right")
        lows = np.minimum(1 + np.searchsorted(self._edges[self._units + 1] + REACH, frames, "right"), highs - 1)
        states, columns = np.unique(self._states, return_inverse=True)
        scores = POWER * models.log_likelihoods(self.features, states)
        likelihoods = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -MOST_NATS))
        evidence = Evidence(likelihoods, np.full(len(states), STAY_CHANCE), Band(lows, highs))
        shares = posteriors(in_a_row(columns), evidence, classes=np.append(0, self._units)).shares
        inner = np.rint(SPECTRA_IN_A_FRAME * np.cumsum(shares.sum(axis=0, dtype=float))[:-1]).astype(int)
        edges = np.concatenate([[0], inner, self._old_edges[-1:]])
        return edges if np.diff(edges).min() > 0 else self._old_edges


def realign(cuts: Sequence[CutSpectra]) -> list[Array]:
    """Each passage's new edges, in short spectra."""
    if not cuts:
        return []
    phones = sorted({name for cut in cuts for name in cut.names})
    _, base_of_phone = np.unique([base_letters(name) for name in phones], return_inverse=True)
    phone_numbers = {name: number for number, name in enumerate(phones)}
    prepared = [_PassageSpectra(cut, phone_numbers) for cut in cuts]
    models = _fit(
        features=np.vstack([passage.features for passage in prepared]),
        states=np.concatenate([passage.even_states() for passage in prepared]),
        base_of_state=(base_of_phone[:, None] * STATES + np.arange(STATES)).ravel(),
    )
    return [passage.mean_edges(models) for passage in prepared]
