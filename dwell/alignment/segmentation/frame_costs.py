"""How badly each frame fits each state of each phone, in any context, beside how it fits speech that may be anything.

These are small enough to keep for hours of speech. They locate a transcript, and score its alignment.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers
from dwell.compiled import kernel
from dwell.features.standardising import sums_nearby
from dwell.features.streams import Features
from dwell.graph.paths import UnitPath
from dwell.graph.state_graph import StateGraph
from dwell.graph.word_slots import USUAL_GAPS, GapChances, word_slots
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL, NOISE_LABEL, PAUSE_LABEL, PAUSE_SYMBOL, label_of
from dwell.models.acoustic import AcousticModel
from dwell.models.combining import combined_scores, mixtures_among
from dwell.models.scorer import Scorer
from dwell.models.scores import whole_table
from dwell.models.tree import NO_STATE

ACOUSTIC_SCALE = 0.1
NATS_IN_A_STEP = 0.01  # Costs are bytes, in steps of this many nats. So no frame counts for more than 2.55.
LEAST_UNITS = 30  # A free unit costs the log of their number, but a small inventory does not make speech likelier.
LOCAL_SECONDS = 2.5  # To either side of a frame, for the mean of the speech around it.
LOCAL_PRIOR_FRAMES = 30.0
LEAST_STAY_CHANCE = 0.01
# Of the scores, where an encoder stands beside unadapted Gaussians. Each of its frames has heard its neighbours.
ENCODER_SHARE = 0.25
BLOCK_FRAMES = 3000  # Scored at once. It is a multiple of any scorer's step.
MOST_GAUSSIANS = 5000  # With more, only every second frame is scored.
QUIET_DECIBELS = 45.0  # So far below the loud frames there is no speech, whatever the model makes of it.
# A filler is a mixture of all the states, whose scaled likelihoods are first raised to this power. With more it comes
# near the best state, and takes the speech that is only hard to make out.
FILLER_SHARPNESS = 4.0


class FrameCosts(NamedTuple):
    table: Array  # frames x columns. The last two are a pause, and any speech.
    free: Array  # for each frame: the cost on the best path through any units
    is_speech: Array  # for each frame: whether that path is in a unit of speech, well above the noise

    def within(self, frames: slice) -> "FrameCosts":
        return FrameCosts(self.table[frames], self.free[frames], self.is_speech[frames])


@kernel
def _pool(likelihoods: Array, column_of_state: Array, best: Array, table: Array) -> None:
    """A column gets the cost of its best tied state. The last of `best` takes the states that have no column."""
    for t in range(len(likelihoods)):
        top = np.float32(-1e30)
        for column in range(len(best)):
            best[column] = top
        for state in range(len(column_of_state)):
            pooled = np.uint64(column_of_state[state])
            best[pooled] = max(best[pooled], likelihoods[t, state])
        for column in range(len(best) - 1):
            top = max(top, best[column])
        for column in range(len(best) - 1):
            table[t, column] = min((top - best[column]) * np.float32(ACOUSTIC_SCALE / NATS_IN_A_STEP) + 0.5, 255)


@kernel
def _best_units(
    table: Array, units: Array, entry_costs: Array, costs: Array, has_moved: Array, best_to_leave: Array, path: Array
) -> None:
    """Viterbi through a loop of `units`, which are rows of columns. `path` gets each frame's unit and state."""
    last = units.shape[1] - 1
    leaving = 0.0
    for t in range(len(table)):
        best = np.inf
        for unit in range(len(units)):
            for state in range(last, -1, -1):
                before = costs[unit, state - 1] if state else leaving + entry_costs[unit]
                has_moved[t, unit, state] = before < costs[unit, state]
                costs[unit, state] = min(before, costs[unit, state]) + table[t, units[unit, state]]
            if costs[unit, last] < best:
                best = costs[unit, last]
                best_to_leave[t] = unit
        leaving = best
    unit = best_to_leave[len(table) - 1]
    state = last
    for t in range(len(table) - 1, -1, -1):
        path[t, 0] = unit
        path[t, 1] = state
        if has_moved[t, unit, state] and t:
            if state:
                state -= 1
            else:
                unit = best_to_leave[t - 1]
                state = last


def _evened_out(raw: Array, decibels: Array, reach: int) -> Array:
    """A long recording may change speakers. The mean of the loud frames nearby is moved to that of all loud frames."""
    is_loud = (decibels > np.percentile(decibels, [5, 95]).mean())[:, None].astype(np.float32)
    overall_mean = (raw * is_loud).sum(axis=0) / max(is_loud.sum(), 1)
    strays = sums_nearby((raw - overall_mean) * is_loud, reach)
    return floats(raw - strays / (sums_nearby(is_loud, reach) + LOCAL_PRIOR_FRAMES))


def block_likelihoods(scorers: Sequence[Scorer], features: Features, first: int, last: int) -> Array:
    """The scores of frames `first` to `last`, as the whole recording would give them."""
    mixtures = mixtures_among(scorers)
    if mixtures and len(scorers) == 1 and len(mixtures.weights) > MOST_GAUSSIANS:
        every_second = floats(features.streams[mixtures.stream][first:last:2])
        return mixtures.log_likelihoods(every_second).repeat(2, axis=0)[: last - first]
    start = max(first - max(scorer.reach.before for scorer in scorers), 0)
    end = last + max(scorer.reach.after for scorer in scorers)
    return whole_table(combined_scores(scorers, features[start:end], ENCODER_SHARE))[first - start : last - start]


def _is_quiet(decibels: Array) -> Array:
    return np.asarray(decibels < np.percentile(decibels, 99) - QUIET_DECIBELS)


def is_above_noise(decibels: Array) -> Array:
    floor, peak = np.percentile(decibels, [5, 95])
    return np.asarray(~_is_quiet(decibels) & (decibels >= floor + (peak - floor) / 3))


def any_speech(scores: Array) -> Array:
    """A filler's scaled log-likelihood in each frame, from those of the states of speech."""
    best = scores.max(axis=1)
    powers = np.exp(np.maximum(np.float32(FILLER_SHARPNESS) * (scores - best[:, None]), -30))
    return np.asarray(best + np.log(powers.mean(axis=1)) / FILLER_SHARPNESS)


class _FreePath(NamedTuple):
    """The best path through any units. Each field has a value for each frame."""

    frame_costs: Array
    unit_costs: Array  # The frame's share of the cost of entering its unit.
    is_speech: Array


class FrameCostScorer:
    """`columns` has the table's column for each label and state. A noise may be any speech."""

    blank = -1  # The column of a state that may be left out.
    doubting_power = 0.4  # A model is surer than it should be, so its risks are those of flatter likelihoods.

    def __init__(self, model: AcousticModel) -> None:
        self.model = model
        roots = model.tree.roots
        # Each of these has a column, which pools the tied states under it.
        scored_roots = np.unique(np.delete(roots, NOISE_LABEL, axis=0))
        self.pause = len(scored_roots)
        self.anything = len(scored_roots) + 1
        root_of_state = model.tree.roots_above(model.states)
        is_scored = np.isin(root_of_state, scored_roots)
        self._column_of_state = integers(np.where(is_scored, np.searchsorted(scored_roots, root_of_state), self.pause))

        self.columns = integers(np.searchsorted(scored_roots, roots))
        self._pause_columns = self.columns[PAUSE_LABEL][roots[PAUSE_LABEL] != NO_STATE]
        self.columns[PAUSE_LABEL] = self.pause
        self.columns[NOISE_LABEL] = self.anything
        self.columns[roots == NO_STATE] = -1
        speech_units = np.unique(self.columns[FIRST_SPEECH_LABEL:], axis=0)
        self._free_units = integers(np.vstack([np.full(roots.shape[1], self.pause), speech_units]))
        self.speech_columns = np.unique(speech_units[speech_units >= 0])
        # For each column before the pause's: the mean chance that one of its states follows itself.
        stay_chances = np.bincount(self._column_of_state, np.exp(-model.timing[:, 0])) / np.bincount(
            self._column_of_state
        ).clip(1)
        self.stay_chances = stay_chances[: self.pause].clip(LEAST_STAY_CHANCE, 1 - LEAST_STAY_CHANCE)

    def columns_of(self, symbols: Sequence[int]) -> Array:
        """The table's column for each state of a pronunciation. A pause counts as one state."""
        columns = self.columns[label_of(np.array(symbols))]
        columns[np.array(symbols) == PAUSE_SYMBOL, 1:] = -1
        return np.asarray(columns[columns >= 0])

    def slots(self, pronunciations: Sequence[Sequence[Sequence[int]]], gaps: GapChances = USUAL_GAPS) -> StateGraph:
        """`pronunciations` has every one of each word."""
        words = [[self.columns_of(symbols) for symbols in choices] for choices in pronunciations]
        return word_slots(words, self.pause, self.anything, gaps, self.blank)

    def filler_scores(self, scores: Array, free_share: float) -> Array:
        """Those of a mixture of the states, and by `free_share` those of the best path through any units."""
        mixture = any_speech(scores[:, self.speech_columns])
        return np.asarray(mixture + np.float32(free_share) * (scores[:, self.anything] - mixture))

    def _free_path(self, table: Array) -> _FreePath:
        units = self._free_units
        entry_costs = np.full(len(units), np.log(max(len(units), LEAST_UNITS)) / NATS_IN_A_STEP)
        entry_costs[0] = 0  # The pause.
        costs = np.full(units.shape, np.inf)
        has_moved = np.zeros((len(table), *units.shape), np.uint8)
        best_to_leave = np.zeros(len(table), np.int32)
        path = np.zeros((len(table), 2), np.int32)
        _best_units(table, units, entry_costs, costs, has_moved, best_to_leave, path)
        path_units, path_states = path.T
        starts_a_unit = (np.diff(path_units, prepend=-1) != 0) | (np.diff(path_states, prepend=0) < 0)
        unit_numbers = np.cumsum(starts_a_unit)
        return _FreePath(
            frame_costs=table[np.arange(len(table)), units[path_units, path_states]],
            unit_costs=entry_costs[path_units] / np.bincount(unit_numbers)[unit_numbers],
            is_speech=path_units > 0,
        )

    def _following_the_speaker(self, raw: Features, features: Features, decibels: Array) -> Features:
        main_stream = self.model.streams[0]
        reach = self.model.clock.frames_in(LOCAL_SECONDS)
        if not main_stream.pipeline.has_speaker_mean or len(raw) <= 4 * reach:
            return features
        (evened,) = main_stream.pipeline.normalise([_evened_out(raw.main, decibels, reach)])
        return features.with_main(evened)

    def frame_costs(self, raw: Features, features: Features) -> FrameCosts:
        """`features` are `raw`, normalised but not adapted."""
        main_stream = self.model.streams[0]
        decibels = main_stream.front_end.decibels(raw.main)
        is_quiet = _is_quiet(decibels)
        scorers = self.model.unadapted(raw.streams).scorers
        if any(scorer.stream == main_stream.name for scorer in scorers):
            features = self._following_the_speaker(raw, features, decibels)

        table = np.zeros((len(raw), self.anything + 1), np.uint8)
        free_costs = np.zeros(len(raw), np.uint8)
        is_speech = np.zeros(len(raw), bool)
        for first in range(0, len(raw), BLOCK_FRAMES):
            rows = slice(first, min(first + BLOCK_FRAMES, len(raw)))
            block = table[rows]
            likelihoods = floats(block_likelihoods(scorers, features, rows.start, rows.stop))
            _pool(likelihoods, self._column_of_state, np.zeros(self.pause + 1, np.float32), block)
            block[:, self.pause] = np.where(is_quiet[rows], 0, block[:, self._pause_columns].min(axis=1))
            free_path = self._free_path(block)
            block[:, self.anything] = np.minimum(free_path.frame_costs + free_path.unit_costs + 0.5, 255)
            free_costs[rows] = free_path.frame_costs
            is_speech[rows] = free_path.is_speech
        return FrameCosts(table, free_costs, is_speech & is_above_noise(decibels))

    def excess(self, frame_costs: FrameCosts, path: UnitPath, first_frame: int) -> Array:
        """For each unit of a path, in nats: how much worse its frames fit it than they fit any units."""
        frames = first_frame + np.arange(path.starts[-1])
        columns = self.columns[label_of(path.symbols).repeat(np.diff(path.starts)), path.states]
        steps = frame_costs.table[frames, columns] - frame_costs.free[frames].astype(int)
        by_frame = np.where(columns < self.pause, steps * NATS_IN_A_STEP, 0)
        return np.asarray(np.add.reduceat(by_frame, path.starts[:-1]))
