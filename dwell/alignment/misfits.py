"""How badly each frame fits each state of each phone, in any context, beside how it fits speech that may be anything.

These are small enough to keep for hours of speech. They locate a transcript, and score its alignment.
"""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers
from dwell.compiled import kernel
from dwell.features.levels import energies
from dwell.features.mfcc import CEPSTRA, FeatureOptions
from dwell.features.pipeline import Pipeline
from dwell.lang.units import FIRST_SPEECH_LABEL, NOISE_LABEL, PAUSE_LABEL
from dwell.models.acoustic import AcousticModel
from dwell.models.mixtures import Mixtures
from dwell.models.scores import whole_table
from dwell.models.tree import NO_STATE
from dwell.recognition.speakers import listeners_features, normalise

ACOUSTIC_SCALE = 0.1
STEP = 0.01  # Misfits are bytes, in steps of this many nats. So no frame counts for more than 2.55.
LEAST_UNITS = 30  # A free unit costs the log of their number, but a small inventory does not make speech likelier.
LOCAL_FRAMES = 250
LOCAL_PRIOR = 30.0
BLOCK_FRAMES = 3000
CONTEXT_FRAMES = 120
MOST_GAUSSIANS = 5000  # With more, only every second frame is scored.
QUIET_DECIBELS = 45.0  # So far below the loud frames there is no speech, whatever the model makes of it.


class Misfits(NamedTuple):
    table: Array  # frames x columns. The last two are a pause, and any speech.
    freely: Array  # per frame: the misfit on the best path through any units
    speaking: Array  # per frame: whether that path is in a unit of speech, well above the noise


@kernel
def _pool(likelihoods: Array, families: Array, best: Array, table: Array) -> None:
    for t in range(len(likelihoods)):
        top = np.float32(-1e30)
        for column in range(len(best)):
            best[column] = top
        for state in range(len(families)):
            own = np.uint64(families[state])
            best[own] = max(best[own], likelihoods[t, state])
        for column in range(len(best) - 1):
            top = max(top, best[column])
        for column in range(len(best) - 1):
            table[t, column] = min((top - best[column]) * np.float32(ACOUSTIC_SCALE / STEP) + 0.5, 255)


@kernel
def _best_units(table: Array, units: Array, entry: Array, costs: Array, moved: Array, left: Array, path: Array) -> None:
    """Viterbi through a loop of `units`, which are rows of columns. `path` gets each frame's unit and state."""
    last = units.shape[1] - 1
    leaving = 0.0
    for t in range(len(table)):
        best = np.inf
        for unit in range(len(units)):
            for state in range(last, -1, -1):
                before = costs[unit, state - 1] if state else leaving + entry[unit]
                moved[t, unit, state] = before < costs[unit, state]
                costs[unit, state] = min(before, costs[unit, state]) + table[t, units[unit, state]]
            if costs[unit, last] < best:
                best = costs[unit, last]
                left[t] = unit
        leaving = best
    unit = left[len(table) - 1]
    state = last
    for t in range(len(table) - 1, -1, -1):
        path[t, 0] = unit
        path[t, 1] = state
        if moved[t, unit, state] and t:
            unit, state = (unit, state - 1) if state else (left[t - 1], last)


def _levels(raw: Array, front_end: FeatureOptions) -> Array:
    """Stored features that are not ours may be too few to tell loudness from."""
    return energies(raw, front_end) if raw.shape[1] >= CEPSTRA or not front_end.cepstra else np.zeros(len(raw))


def _evened_out(raw: Array, levels: Array) -> Array:
    """A long recording may change speakers. The mean of the loud frames nearby is moved to that of all loud frames."""
    loud = (levels > np.percentile(levels, [5, 95]).mean())[:, None].astype(np.float32)
    deviations = (raw - (raw * loud).sum(axis=0) / max(loud.sum(), 1)) * loud
    frames = np.arange(len(raw))
    first = np.maximum(frames - LOCAL_FRAMES, 0)
    last = np.minimum(frames + LOCAL_FRAMES, len(raw))
    sums, counts = (np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0, dtype=float) for values in (deviations, loud))
    return floats(raw - (sums[last] - sums[first]) / (counts[last] - counts[first] + LOCAL_PRIOR))


class MisfitScorer:
    """`columns` has the table's column for each label and state. A noise may be any speech."""

    def __init__(self, model: AcousticModel) -> None:
        self.model = model
        roots = model.tree.roots
        names = np.unique(np.delete(roots, NOISE_LABEL, axis=0))
        self.pause = len(names)
        self.anything = len(names) + 1
        above = model.tree.roots_above(model.emissions.states)
        self._families = integers(np.where(np.isin(above, names), np.searchsorted(names, above), len(names)))
        self.columns = integers(np.where(roots == NO_STATE, -1, np.searchsorted(names, roots)))
        self._pause_columns = self.columns[PAUSE_LABEL][self.columns[PAUSE_LABEL] >= 0]
        self.columns[PAUSE_LABEL] = self.pause
        self.columns[NOISE_LABEL] = self.anything
        self.columns[roots == NO_STATE] = -1
        speech = self.columns[FIRST_SPEECH_LABEL:]
        self._units = integers(np.vstack([np.full(roots.shape[1], self.pause), np.unique(speech, axis=0)]))

    def _likelihoods(self, features: Array, bands: Array | None, first: int) -> Array:
        model = self.model
        last = min(first + BLOCK_FRAMES, len(features))
        emissions = model.unadapted or model.emissions
        if bands is None and isinstance(emissions, Mixtures) and len(emissions.weights) > MOST_GAUSSIANS:
            return whole_table(emissions.scores(floats(features[first:last:2]))).repeat(2, axis=0)[: last - first]
        start = max(first - CONTEXT_FRAMES, 0)
        rows = slice(start, last + CONTEXT_FRAMES)
        heard = model.listener.network.scores(bands[rows]) if model.listener and bands is not None else None
        return whole_table(heard or emissions.scores(features[rows]))[first - start : last - start]

    def _free_path(self, table: Array) -> tuple[Array, Array, Array]:
        """Per frame: the misfit, a share of the unit's cost, and whether it is speech."""
        units = self._units
        path = np.zeros((len(table), 2), np.int32)
        entry = np.append(0, np.full(len(units) - 1, np.log(max(len(units), LEAST_UNITS)) / STEP))
        moved = np.zeros((len(table), *units.shape), np.uint8)
        _best_units(table, units, entry, np.full(units.shape, np.inf), moved, np.zeros(len(table), np.int32), path)
        runs = np.cumsum((np.diff(path[:, 0], prepend=-1) != 0) | (np.diff(path[:, 1], prepend=0) < 0))
        misfits = table[np.arange(len(table)), units[path[:, 0], path[:, 1]]]
        return misfits, entry[path[:, 0]] / np.bincount(runs)[runs], path[:, 0] > 0

    def misfits(self, raw: Array, features: Array) -> Misfits:
        """`features` are `raw`, normalised but not adapted."""
        bands = listeners_features(self.model, raw)
        table = np.zeros((len(raw), self.anything + 1), np.uint8)
        freely = np.zeros(len(raw), np.uint8)
        speaking = np.zeros(len(raw), bool)
        levels = _levels(raw, self.model.front_end)
        if len(raw) > 4 * LOCAL_FRAMES and bands is None and isinstance(pipeline := self.model.pipeline, Pipeline):
            own = raw[:, : len(pipeline.prior_mean)]
            (features,) = normalise(self.model, [_evened_out(own, levels)])
        quiet = levels < np.percentile(levels, 99) - QUIET_DECIBELS
        for first in range(0, len(raw), BLOCK_FRAMES):
            rows = slice(first, first + BLOCK_FRAMES)
            _pool(
                floats(self._likelihoods(features, bands, first)),
                self._families,
                np.zeros(self.pause + 1, np.float32),
                table[rows],
            )
            table[rows, self.pause] = np.where(quiet[rows], 0, table[rows][:, self._pause_columns].min(axis=1))
            freely[rows], shares, speaking[rows] = self._free_path(table[rows])
            table[rows, self.anything] = np.minimum(freely[rows] + shares + 0.5, 255)
        floor, peak = np.percentile(levels, [5, 95])
        return Misfits(table, freely, speaking & ~quiet & (levels >= floor + (peak - floor) / 3))
