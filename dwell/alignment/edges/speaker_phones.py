"""Plain models of one speaker's phones, learned from an alignment, that align the same speech again.

They know no context and see 5 ms frames, so a phone keeps to its own sound and may be as short as 15 ms.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.segmentation.chains import straight_chain
from dwell.alignment.segmentation.posteriors import Band, Evidence, posteriors
from dwell.arrays import Array, floats, integers, offsets
from dwell.compiled import kernel
from dwell.lang.lexicon.phones import PAUSE, base_letters

SPECTRA_IN_A_FRAME = 2
STATES = 3
CEPSTRA = 13
SLOPE_FRAMES = 2
OLDER_SLOPE_FRAMES = 1
POWER = 0.1  # Of the likelihoods, when all paths are weighed.
MOST_NATS = 30.0
STAY_CHANCE = 0.8
REACH = 12  # In frames.
# A phone's mean leans on that of its base letter, and its variances on those of all phones, by so many frames.
MEAN_PRIOR = 20.0
VARIANCE_PRIOR = 100.0


class _PhoneChain(NamedTuple):
    """A passage's states in order, each with the frames that it may take."""

    models: Array
    firsts: Array
    starts: Array  # Of each state's frames in a flat table.


def _features(spectra: Array, slope_frames: int) -> Array:
    frames = len(spectra) // SPECTRA_IN_A_FRAME
    bands = spectra.shape[1]
    cosines = np.cos(np.pi / bands * (np.arange(bands)[:, None] + 0.5) * np.arange(CEPSTRA))
    cepstra = spectra[: frames * SPECTRA_IN_A_FRAME].reshape(frames, SPECTRA_IN_A_FRAME, bands).mean(axis=1) @ floats(
        cosines
    )
    padded = np.pad(cepstra, ((slope_frames, slope_frames), (0, 0)), "edge")
    return np.hstack([cepstra, padded[2 * slope_frames :] - padded[: -2 * slope_frames]])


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


@kernel
def _viterbi(
    features: Array, models: _PhoneModels, chain: _PhoneChain, costs: Array, entries: Array, path: Array
) -> int:
    """`path` gets each state's first frame. Returns 0 if there is no path.

    For each state and each of its frames, `costs` gets the best cost so far, and `entries` that path's first frame in
    the state.
    """
    for state in range(len(chain.models)):
        model = chain.models[state]
        start = chain.starts[state]
        cost = np.inf
        for place in range(chain.starts[state + 1] - start):
            t = chain.firsts[state] + place
            on_entering = 0.0 if t == 0 and state == 0 else np.inf
            if state and 0 <= t - 1 - chain.firsts[state - 1] < start - chain.starts[state - 1]:
                on_entering = costs[chain.starts[state - 1] + t - 1 - chain.firsts[state - 1]]
            entries[start + place] = t if on_entering < cost or not place else entries[start + place - 1]
            frame_cost = models.constants[model]
            for column in range(features.shape[1]):
                frame_cost += (features[t, column] - models.means[model, column]) ** 2 * models.precisions[
                    model, column
                ]
            cost = min(cost, on_entering) + frame_cost
            costs[start + place] = cost
    if not costs[chain.starts[-1] - 1] < np.inf:
        return 0
    t = len(features)
    for state in range(len(chain.models) - 1, -1, -1):
        t = entries[chain.starts[state] + t - 1 - chain.firsts[state]]
        path[state] = t
    return 1


class CutSpectra(NamedTuple):
    """A passage's short spectra, and the units that they are cut into."""

    spectra: Array
    names: Sequence[str]
    edges: Array  # In short spectra.


class _PassageSpectra:
    def __init__(self, cut: CutSpectra, phone_numbers: Mapping[str, int], slope_frames: int) -> None:
        self.features = _features(cut.spectra, slope_frames)
        self._old_edges = cut.edges
        self._edges = cut.edges // SPECTRA_IN_A_FRAME
        self._first_states = STATES * np.array([phone_numbers[name] for name in cut.names])
        self._state_counts = np.where(np.array(cut.names) == PAUSE, 1, STATES)
        # For each state of the chain.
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
        shares = posteriors(straight_chain(columns), evidence, classes=np.pad(self._units, 1)).shares
        inner = np.rint(SPECTRA_IN_A_FRAME * np.cumsum(shares.sum(axis=0, dtype=float))[:-1]).astype(int)
        edges = np.concatenate([[0], inner, self._old_edges[-1:]])
        return edges if np.diff(edges).min() > 0 else self._old_edges

    def best_edges(self, models: _PhoneModels) -> Array:
        """Those of the best path."""
        units = self._units
        openings = offsets(self._state_counts)[:-1]
        firsts = np.maximum(self._edges[units] - REACH, 0)
        lasts = np.minimum(self._edges[units + 1] + REACH, self._edges[-1])
        chain = _PhoneChain(
            models=integers(self._states),
            firsts=integers(firsts),
            starts=offsets(lasts - firsts),
        )
        costs = np.empty(chain.starts[-1])
        entries = np.empty(chain.starts[-1], np.int64)
        path = np.zeros(len(units), np.int64)
        if not _viterbi(floats(self.features @ models.whitening), models, chain, costs, entries, path):
            return self._old_edges
        return np.append(path[openings] * SPECTRA_IN_A_FRAME, self._old_edges[-1])


def realign(cuts: Sequence[CutSpectra], takes_means: bool) -> list[Array]:
    """Each passage's new edges, in short spectra."""
    if not cuts:
        return []
    phones = sorted({name for cut in cuts for name in cut.names})
    _, base_of_phone = np.unique([base_letters(name) for name in phones], return_inverse=True)
    phone_numbers = {name: number for number, name in enumerate(phones)}
    slope_frames = SLOPE_FRAMES if takes_means else OLDER_SLOPE_FRAMES
    prepared = [_PassageSpectra(cut, phone_numbers, slope_frames) for cut in cuts]
    models = _fit(
        features=np.vstack([passage.features for passage in prepared]),
        states=np.concatenate([passage.even_states() for passage in prepared]),
        base_of_state=(base_of_phone[:, None] * STATES + np.arange(STATES)).ravel(),
    )
    return [passage.mean_edges(models) if takes_means else passage.best_edges(models) for passage in prepared]
