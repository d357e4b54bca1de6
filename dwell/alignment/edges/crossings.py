"""Move edges to where the spectrum of short frames passes from that of one side to that of the other."""

import re
from collections.abc import Sequence

import numpy as np

from dwell.arrays import Array
from dwell.features.clock import FrameClock
from dwell.features.filterbank import compute_filterbank
from dwell.features.spectral import DECIBELS
from dwell.lang.lexicon.phones import PAUSE

BANDS = 16
RANGE_DECIBELS = 70.0  # What is further below the loudest band cannot be heard, or seen in a spectrogram.
# These count the short frames of `short_clock`, which is the same for every model.
REACH = 16  # How far a boundary may move.
SPAN = 12  # How much of each side stands for it.
PAUSE_REACH = 40  # At first, beside a pause. A recogniser's phones take in much of the silence around them.
STIFFNESS = 2.0  # In frames' worth of evidence: the cost of moving by the whole reach.
_STOP = re.compile(r"([ptkqcʈʔ]|[PTK]$|CH$)(?!h$)", re.ASCII)  # Voiceless, in IPA, ARPAbet and most spellings.


def short_clock(rate: int) -> FrameClock:
    return FrameClock(rate, frame_length_ms=10.0, frame_shift_ms=2.5)


def short_spectra(samples: Array, rate: int) -> Array:
    bands = compute_filterbank(samples, short_clock(rate), BANDS)
    return np.asarray(np.logaddexp(bands, bands.max(initial=0) - np.float32(RANGE_DECIBELS / DECIBELS)))


def _sounds_beside(spectra: Array, edges: Array, reach: Array) -> tuple[Array, Array]:
    """For each inner edge, the mean spectrum a little before it and a little after it."""
    sums = np.cumsum(np.pad(spectra, ((1, 0), (0, 0))), axis=0, dtype=float)

    def mean(first: Array, last: Array) -> Array:
        return np.asarray((sums[last] - sums[first]) / np.maximum(last - first, 1)[:, None])

    # The outer quarters of a unit may hold a change.
    left_quarter = np.diff(edges)[:-1] // 4
    right_quarter = np.diff(edges)[1:] // 4
    span = SPAN * reach // REACH
    left_end = edges[1:-1] - np.minimum(left_quarter, reach)
    right_start = edges[1:-1] + np.minimum(right_quarter, reach)
    left = mean(np.maximum(edges[:-2] + left_quarter, left_end - span), left_end)
    right = mean(right_start, np.minimum(edges[2:] - right_quarter, right_start + span))
    return left, right


def to_crossings(spectra: Array, names: Sequence[str], edges: Array, pause_reach: int = REACH) -> Array:
    """Each inner edge, in frames, moved to the best cut between frames like its left side and frames like its right."""
    is_pause = np.array(names) == PAUSE
    reach = np.where(is_pause[:-1] | is_pause[1:], pause_reach, REACH)
    left, right = _sounds_beside(spectra, edges, reach)
    moves = np.arange(-pause_reach, pause_reach + 1)
    frames = spectra[np.clip(edges[1:-1, None] + moves - 1, 0, len(spectra) - 1)]
    nearer_right = np.linalg.norm(frames - left[:, None], axis=2) - np.linalg.norm(frames - right[:, None], axis=2)
    contrast = np.linalg.norm(left - right, axis=1)[:, None] + 1e-6
    costs = nearer_right.cumsum(axis=1) / contrast + STIFFNESS * (moves / reach[:, None]) ** 2

    lengths = np.diff(edges)
    furthest_back = np.minimum(reach, (lengths[:-1] - 1) // 2)[:, None]
    furthest_on = np.minimum(reach, lengths[1:] // 2 - 1)[:, None]
    is_allowed = (moves >= -furthest_back) & (moves <= furthest_on)
    # After a pause, a stop's closure begins with no sign in the sound.
    is_before_stop = np.array([bool(_STOP.match(name)) for name in names[1:]], bool)
    is_allowed[is_pause[:-1] & is_before_stop] = False
    best_moves = moves[np.where(is_allowed | (moves == 0), costs, np.inf).argmin(axis=1)]
    return np.concatenate([edges[:1], edges[1:-1] + best_moves, edges[-1:]])
