"""Move edges to the landmarks by which phoneticians place them, where the phones on either side have one.

A model that trains itself can settle on edges that are consistent and wrong: a stop's release becomes the start of its
vowel, and a room's echo the end of a word. The criteria are those of Turk, Nakai and Sugahara, "Acoustic segment
durations in prosodic research: a practical guide". Frames here are the short ones of crossings.py.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.features.mfcc import mel_edges
from dwell.features.spectral import DECIBELS, without_preemphasis
from dwell.features.standardising import sums_nearby
from dwell.lang.lexicon.manners import Manner

RISE = 1
FALL = -1
LOUDNESS_POWER = 0.3  # Loudness grows as this power of energy.
SMOOTHING = 2  # Frames to either side. It evens out a low voice's pulses.
STIFFNESS = 0.3  # The cost of moving by the whole reach, where the steepest change is worth 1.
KEPT_SHARE = 0.4  # Of the phone that an edge moves into.
LEAST_FRAMES = 4
LEAST_FALL_DECIBELS = 6.0  # Where a recording ends with no pause, its last phone may have been cut short.
# After a pause nothing marks the start of a voiceless stop's closure. It gets the frames of a short one.
CLOSURE = 12
BURST_SHARE = 0.6  # The first rise that has this share of the steepest one is the burst.

_ORAL = (Manner.VOWEL, Manner.APPROXIMANT)
_STOPS = (Manner.VOICED_STOP, Manner.VOICELESS_STOP)


class _Landmark(NamedTuple):
    """The steepest change of energy in a band."""

    before: Collection[Manner]
    after: Collection[Manner]
    hertz: tuple[float, float]
    direction: int
    reach: tuple[int, int]  # Back, and on.
    span: int = 8  # So many frames on either side are compared.
    is_in_decibels: bool = False  # Otherwise in loudness, which favours the loud end of a change.


_LANDMARKS = (
    # The voice stops, and only breath and echo go on.
    _Landmark((*_ORAL, Manner.NASAL), [Manner.PAUSE], (0, 350), FALL, reach=(60, 16), span=16, is_in_decibels=True),
    # The first formant sets in, after any burst and aspiration.
    _Landmark((*_STOPS, Manner.ASPIRATE), _ORAL, (0, 800), RISE, reach=(8, 32)),
    _Landmark([Manner.FRICATIVE], [Manner.VOWEL], (0, 800), RISE, reach=(8, 32)),
    # The mouth closes.
    _Landmark(_ORAL, (*_STOPS, Manner.FRICATIVE), (0, 800), FALL, reach=(16, 8)),
    # The mouth opens, and the higher formants appear.
    _Landmark([Manner.NASAL], _ORAL, (600, 3000), RISE, reach=(16, 16), span=6, is_in_decibels=True),
)


def _band_decibels(spectra: Array, rate: int, hertz: tuple[float, float]) -> Array:
    bands = spectra.shape[1]
    centres = 700 * np.expm1(mel_edges(rate, bands)[1:-1])
    weights = without_preemphasis(rate, bands) * ((hertz[0] <= centres) & (centres < max(hertz[1], centres[0] + 1)))
    powers = np.exp(spectra.astype(float)) @ weights
    padded = np.pad(powers, SMOOTHING, "edge")
    smoothed = np.convolve(padded, np.ones(2 * SMOOTHING), "valid")[: len(powers)]
    return np.asarray(DECIBELS * np.log(smoothed + 1e-30))


def _steps(values: Array, span: int) -> Array:
    """For each edge between frames, and the two outer ones: the mean after it less the mean before it."""
    sums = np.cumsum(np.pad(np.pad(values, span, "edge"), (1, 0)))
    edges = span + np.arange(len(values) + 1)
    return np.asarray((sums[edges + span] - 2 * sums[edges] + sums[edges - span]) / span)


def _changes(spectra: Array, rate: int, landmark: _Landmark) -> Array:
    decibels = _band_decibels(spectra, rate, landmark.hertz)
    values = decibels if landmark.is_in_decibels else 10 ** (LOUDNESS_POWER * (decibels - decibels.max()) / 10)
    return landmark.direction * _steps(values, landmark.span)


def _to_steepest(changes: Array, edges: Array, number: int, reach: tuple[int, int], least: float) -> int:
    """Where this one of the edges belongs."""
    edge = int(edges[number])
    before = edge - int(edges[max(number - 1, 0)])
    after = int(edges[min(number + 1, len(edges) - 1)]) - edge
    back = max(min(reach[0], before - max(int(KEPT_SHARE * before), LEAST_FRAMES)), 0)
    on = max(min(reach[1], after - max(int(KEPT_SHARE * after), LEAST_FRAMES)), 0)
    nearby = changes[edge - back : edge + on + 1]
    if nearby.max() <= least:
        return edge
    moves = np.arange(-back, on + 1)
    return edge + int(moves[(nearby / nearby.max() - STIFFNESS * (moves / max(reach)) ** 2).argmax()])


def _closure_start(spectra: Array, first: int, last: int) -> int:
    """Of a voiceless stop after a pause. Its first state sounds like the pause, and may have taken any part of it."""
    if last - first <= CLOSURE:
        return first
    levels = sums_nearby(spectra[first:last, 2:].mean(axis=1, keepdims=True), 1)[:, 0]
    levels[0] = levels[1]
    rises = _steps(levels, LEAST_FRAMES)[: last - first - 1]
    return first + max(int(np.argmax(rises >= BURST_SHARE * rises.max())) - CLOSURE, 0)


def to_landmarks(spectra: Array, manners: Sequence[Manner], edges: Array, rate: int) -> Array:
    """`manners` has one for each unit, and one for what lies before the first and after the last."""
    whole_frames = np.array([math.floor(edge + 0.5) for edge in edges])
    moved = whole_frames.copy()
    for landmark in _LANDMARKS:
        numbers = [n for n in range(len(edges)) if manners[n] in landmark.before and manners[n + 1] in landmark.after]
        changes = _changes(spectra, rate, landmark) if numbers else np.zeros(0)
        for number in numbers:
            least = LEAST_FALL_DECIBELS if number == len(edges) - 1 else 0.0
            moved[number] = _to_steepest(changes, moved, number, landmark.reach, least)
    for number in range(len(edges) - 1):
        if manners[number] is Manner.PAUSE and manners[number + 1] is Manner.VOICELESS_STOP:
            moved[number] = _closure_start(spectra, moved[number], moved[number + 1])
    return np.where(moved == whole_frames, edges, moved)
