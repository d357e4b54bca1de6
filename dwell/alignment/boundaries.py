"""Move an alignment's boundaries to where the spectrum changes, as a person would place them.

A recogniser's frames are long, its dynamic features blur each change, and its states learn to take over their
neighbours' edges. So each boundary is estimated twice more from short frames, and the two estimates are averaged: by
plain phone models of this speaker alone, and by where the spectrum passes from the one side's to the other's.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.speaker_phones import FRAME_STEPS, realign
from dwell.arrays import Array
from dwell.features.bands import compute_bands
from dwell.features.levels import DECIBELS
from dwell.features.mfcc import FeatureOptions
from dwell.lang.phones import PAUSE

BANDS = 16
FRAME_MS = 10.0
SHIFT_MS = 2.5
RANGE_DECIBELS = 70.0  # What is further below the loudest band cannot be heard, or seen in a spectrogram.
# In frames: how far a boundary may move, and how much of each side stands for it.
REACH = 16
SPAN = 12
PAUSE_REACH = 40  # At first, beside a pause. A recogniser's phones take in much of the silence around them.
STIFFNESS = 2.0  # In frames' worth of evidence: the cost of moving by the whole reach.
_STOP = re.compile(r"([ptkqcʈʔ]|[PTK]$|CH$)(?!h$)", re.ASCII)  # Voiceless, in IPA, ARPAbet and most spellings.


class Segments(NamedTuple):
    """Units and pauses, end to end."""

    names: list[str]
    edges: Array  # In seconds. One more than there are names.


def _options(rate: int) -> FeatureOptions:
    return FeatureOptions(rate, FRAME_MS, SHIFT_MS, cepstra=False, bands=BANDS)


def short_spectra(samples: Array, rate: int) -> Array:
    bands = compute_bands(samples, _options(rate))
    return np.asarray(np.logaddexp(bands, bands.max(initial=0) - np.float32(RANGE_DECIBELS / DECIBELS)))


def to_crossings(spectra: Array, names: Sequence[str], edges: Array, pause_reach: int = REACH) -> Array:
    """Each inner edge, in frames, moved to the best cut between frames like its left side and frames like its right."""
    pauses = np.array(names) == PAUSE
    inner = edges[1:-1]
    left = np.diff(edges)[:-1]
    right = np.diff(edges)[1:]
    reach = np.where(pauses[:-1] | pauses[1:], pause_reach, REACH)
    span = SPAN * reach // REACH
    sums = np.cumsum(np.pad(spectra, ((1, 0), (0, 0))), axis=0, dtype=float)

    def mean(first: Array, last: Array) -> Array:
        return np.asarray((sums[last] - sums[first]) / np.maximum(last - first, 1)[:, None])

    before = inner - np.minimum(left // 4, reach)
    after = inner + np.minimum(right // 4, reach)
    a = mean(np.maximum(edges[:-2] + left // 4, before - span), before)
    b = mean(after, np.minimum(edges[2:] - right // 4, after + span))
    moves = np.arange(-pause_reach, pause_reach + 1)
    frames = spectra[np.clip(inner[:, None] + moves - 1, 0, len(spectra) - 1)]
    leaning = np.linalg.norm(frames - a[:, None], axis=2) - np.linalg.norm(frames - b[:, None], axis=2)
    costs = (
        leaning.cumsum(axis=1) / (np.linalg.norm(a - b, axis=1)[:, None] + 1e-6)
        + STIFFNESS * (moves / reach[:, None]) ** 2
    )
    allowed = (moves >= -np.minimum(reach, (left - 1) // 2)[:, None]) & (
        moves <= np.minimum(reach, right // 2 - 1)[:, None]
    )
    # After a pause, a stop's closure begins with no sign in the sound.
    allowed[pauses[:-1] & np.array([bool(_STOP.match(name)) for name in names[1:]], bool)] = False
    moved = inner + moves[np.where(allowed | (moves == 0), costs, np.inf).argmin(axis=1)]
    return np.concatenate([edges[:1], moved, edges[-1:]])


def refine(spectra: Sequence[Array], aligned: Sequence[Segments], rate: int) -> list[Array]:
    """New edges for one speaker's passages. The first and the last of each stay."""
    options = _options(rate)
    found = [edges for _, edges in aligned]
    frames = [
        np.concatenate([[0], options.boundary_frames(e[1:-1]), [len(s)]]) for s, e in zip(spectra, found, strict=True)
    ]
    usable = [n for n, own in enumerate(frames) if len(own) > 2 and np.diff(own).min() >= FRAME_STEPS]
    chosen = [spectra[n] for n in usable]
    names = [aligned[n].names for n in usable]
    first = [to_crossings(spectra[n], aligned[n].names, frames[n], PAUSE_REACH) for n in usable]
    for n, by_phones in zip(usable, realign(chosen, names, first), strict=True):
        middle = (by_phones + to_crossings(spectra[n], aligned[n].names, by_phones)) / 2
        found[n] = np.concatenate(
            [found[n][:1], [options.boundary_seconds(edge) for edge in middle[1:-1]], found[n][-1:]]
        )
    return found
