"""What speaks for each word of a searched piece: the lattice, the network's fit, and its units' lengths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.graph.paths import UnitPath
from dwell.graph.search_graph import NO_WORD
from dwell.lang.lexicon.units import WORD_END, WORD_START, is_speech
from dwell.models.acoustic import AcousticModel
from dwell.recognition.confidence.network_view import NetworkView
from dwell.recognition.confidence.sound import CONTEXT, PAUSE
from dwell.recognition.confidence.spans import Spans
from dwell.recognition.timing import SHARPNESS, word_posteriors
from dwell.search.frame_sync.lengths import PRIOR_UNITS
from dwell.search.lattice import Lattice

FLAT_SHARPNESS = 0.25  # Shows rivals that the usual sharpness hides.
STEEP_SHARPNESS = 2.0  # Shows whether a rival came close to winning.
SUREST = 1e-3  # A posterior is at least this far from 0 and 1.
MOST_LOG_RATIO = 1.5  # Of a unit's length to its usual one.


class WordEvidence(NamedTuple):
    """Each has a value for each word. Those that need a network are 0 without one."""

    posterior: Array  # As log odds, like the next three.
    steep_posterior: Array
    flat_posterior: Array
    neighbours_posterior: Array  # The lower of theirs.
    rivals: Array  # The log of the number of other words that the lattice has there.
    graph_cost: Array  # Mostly the language model's.
    misfit: Array
    worst_misfit: Array  # Of its units.
    misfit_around: Array
    uncertainty: Array
    uncertainty_around: Array
    log_units: Array
    slowness: Array  # The mean log ratio of its units' lengths to their usual ones.
    unevenness: Array  # How far those ratios lie from the speaking rate, which SDP's Eq. 2 would have them keep.
    is_spelt: Array
    spelt_log_units: Array  # A long word that is known is seldom wrong, and one that is spelt often is.


def word_units(path: UnitPath) -> Spans:
    """Of each word that the path finishes."""
    last_units = (path.symbols & WORD_END).nonzero()[0][: len(path.words)] + 1
    return Spans((path.symbols & WORD_START).nonzero()[0][: len(last_units)], last_units)


class HeardPath:
    """A piece's best path, with the frames that were searched for it."""

    def __init__(self, path: UnitPath, true_frames: Array, view: NetworkView | None, are_spelt: Array) -> None:
        """`true_frames` has the place on the path's clock of each frame that was searched."""
        self.path = path
        self.units = word_units(path)
        self.are_spelt = are_spelt[: len(self.units.firsts)]
        self.unit_rows = np.searchsorted(true_frames, path.starts)
        self.rows = Spans(self.unit_rows[self.units.firsts], self.unit_rows[self.units.lasts])
        self.uncertainties = view.uncertainties(len(true_frames)) if view else np.zeros(len(true_frames))
        self._true_frames = true_frames
        self._view = view

    def unit_of_each_row(self) -> Array:
        units = np.searchsorted(self.path.starts, self._true_frames, "right") - 1
        return np.asarray(np.clip(units, 0, len(self.path.symbols) - 1))

    def misfits(self, row_states: Array) -> Array:
        return self._view.misfits(row_states) if self._view else np.zeros(len(row_states))


def _log_odds(posteriors: Sequence[float]) -> Array:
    clipped = np.clip(posteriors, SUREST, 1 - SUREST)
    return np.asarray(np.log(clipped / (1 - clipped)))


def _rivals(lattice: Lattice, frames: Spans) -> Array:
    marked = lattice.links[lattice.links["word"] != NO_WORD]
    times = lattice.frames[marked["source"]]
    counts = [
        len(set(marked["word"][(first <= times) & (times < last)].tolist()))
        for first, last in zip(*frames, strict=True)
    ]
    return np.asarray(np.log1p(counts))


def _graph_costs(lattice: Lattice, frames: Spans) -> Array:
    """Each word has those since the word before."""
    links = lattice.links[lattice.best]
    sums = np.append(0, np.cumsum(links["graph"]))
    return np.diff(sums[np.searchsorted(lattice.frames[links["source"]], frames.lasts)], prepend=0)


def word_evidence(heard: HeardPath, lattice: Lattice, model: AcousticModel, same_words: Array | None) -> WordEvidence:
    """`same_words` is as for `word_posteriors`."""
    path = heard.path
    units = heard.units
    frames = Spans(path.starts[units.firsts], path.starts[units.lasts])
    states = path.tied_states(model.tree)
    unit_of_row = heard.unit_of_each_row()
    misfits = heard.misfits(states[unit_of_row])
    is_spoken_row = is_speech(path.symbols)[unit_of_row]
    around = heard.rows.in_context(CONTEXT, PAUSE, len(misfits))
    unit_misfits = Spans(heard.unit_rows[:-1], heard.unit_rows[1:]).means(misfits)

    usual_lengths = (np.exp(model.timing[states, 1]) * (states >= 0)).sum(axis=1)
    log_ratios = np.clip(np.log(np.maximum(np.diff(path.starts), 1) / usual_lengths), -MOST_LOG_RATIO, MOST_LOG_RATIO)
    is_spoken = is_speech(path.symbols)
    log_rate = log_ratios[is_spoken].sum() / (is_spoken.sum() + PRIOR_UNITS)

    log_units = np.log(np.maximum(units.lasts - units.firsts, 1))
    flat_posteriors = _log_odds(word_posteriors(lattice, path, model, FLAT_SHARPNESS, same_words))
    padded = np.pad(flat_posteriors, 1, constant_values=_log_odds([1.0])[0])
    return WordEvidence(
        posterior=_log_odds(word_posteriors(lattice, path, model, SHARPNESS, same_words)),
        steep_posterior=_log_odds(word_posteriors(lattice, path, model, STEEP_SHARPNESS, same_words)),
        flat_posterior=flat_posteriors,
        neighbours_posterior=np.minimum(padded[:-2], padded[2:]),
        rivals=_rivals(lattice, frames),
        graph_cost=_graph_costs(lattice, frames),
        misfit=heard.rows.means(misfits),
        worst_misfit=np.array([unit_misfits[first:last].max(initial=0) for first, last in zip(*units, strict=True)]),
        misfit_around=around.means(misfits, is_spoken_row),
        uncertainty=heard.rows.means(heard.uncertainties),
        uncertainty_around=around.means(heard.uncertainties, is_spoken_row),
        log_units=log_units,
        slowness=units.means(log_ratios),
        unevenness=units.means(np.abs(log_ratios - log_rate)),
        is_spelt=heard.are_spelt.astype(float),
        spelt_log_units=heard.are_spelt * log_units,
    )
