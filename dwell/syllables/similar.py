"""The first half of MBSDA: merge frames of like energy, zero-crossing rate and pitch, and name each stretch."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.features.mfcc import FeatureOptions
from dwell.features.pitch import track_pitch
from dwell.syllables.pauses import FLOOR_AND_PEAK, silence_level

FRAMING = FeatureOptions(frame_length_ms=20.0)
# A frame joins a stretch if it is this close to the stretch's mean.
LIKE_DB, LIKE_CROSSINGS, LIKE_LOG_PITCH = 3.0, 0.08, 0.15
VOICED_NCCF = 0.6
FRICATION_CROSSINGS = 0.25  # Per sample at 16 kHz: the energy is centred above 2 kHz.
VOWEL_UNDER_PEAK = 13.0
BLOCK_FRAMES = 6000  # Levels are judged a minute at a time.


class Sound(Enum):
    SILENCE = auto()
    FRICATION = auto()
    UNVOICED = auto()
    WEAK_VOICE = auto()
    VOWEL = auto()


class Stretch(NamedTuple):
    """A merged similar segment. `level` is in dB under the recording's peak."""

    first: int
    last: int
    sound: Sound
    level: float


def _frame_measures(samples: Array) -> tuple[Array, Array, Array]:
    starts, length = FRAMING.frame_starts(len(samples)), FRAMING.frame_samples
    # Taking away a moving average removes hum and offset, which would hide the crossings.
    sums = np.cumsum(np.pad(samples, (41, 40), mode="edge"), dtype=np.float64)
    signal = samples - (sums[81:] - sums[:-81]) / 81

    def per_frame(values: Array) -> Array:
        totals = np.concatenate([[0], np.cumsum(values)])
        return np.asarray((totals[starts + length] - totals[starts]) / length)

    crossings = per_frame(np.diff(np.signbit(signal), append=False))
    return 10 * np.log10(np.maximum(per_frame(signal**2), 1.0)), crossings, track_pitch(samples, FRAMING)


def _stretches(samples: Array, offset: int) -> list[Stretch]:
    energy, crossings, track = _frame_measures(samples)
    audible = energy[energy > 0]
    if not len(audible):
        return []
    floor, peak = np.percentile(audible, FLOOR_AND_PEAK)
    silence = silence_level(floor, peak)
    voiced = (track[:, 0] > VOICED_NCCF) & (crossings < FRICATION_CROSSINGS)

    def name(level: float, rate: float, has_voice: bool) -> Sound:
        if level < silence:
            return Sound.SILENCE
        if has_voice:
            return Sound.VOWEL if level > peak - VOWEL_UNDER_PEAK else Sound.WEAK_VOICE
        return Sound.FRICATION if rate >= FRICATION_CROSSINGS else Sound.UNVOICED

    stretches, first = [], 0
    level = rate = 0.0
    levels, rates, pitches, voices = energy.tolist(), crossings.tolist(), track[:, 1].tolist(), voiced.tolist()
    for t in range(len(levels) + 1):
        if t > first and (
            t == len(levels)
            or voices[t] != voices[first]
            or abs(levels[t] - level) > LIKE_DB
            or abs(rates[t] - rate) > LIKE_CROSSINGS
            or (voices[t] and abs(math.log(pitches[t] / pitches[t - 1])) > LIKE_LOG_PITCH)
        ):
            stretches.append(Stretch(offset + first, offset + t, name(level, rate, voices[first]), peak - level))
            first = t
        if t < len(levels):
            level += (levels[t] - level) / (t - first + 1)
            rate += (rates[t] - rate) / (t - first + 1)
    return stretches


def similar_stretches(samples: Array) -> list[Stretch]:
    """`samples` are at 16 kHz."""
    starts, found = FRAMING.frame_starts(len(samples)), []
    for block in np.array_split(np.arange(len(starts)), math.ceil(len(starts) / BLOCK_FRAMES)) if len(starts) else ():
        found += _stretches(samples[starts[block[0]] : starts[block[-1]] + FRAMING.frame_samples], int(block[0]))
    return found
