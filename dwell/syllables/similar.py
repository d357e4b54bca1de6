"""The first half of MBSDA: merge frames of like energy, zero-crossing rate and pitch, and name each stretch."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.features.clock import FrameClock
from dwell.features.pitch import track_pitch
from dwell.syllables.pauses import FLOOR_AND_PEAK, silence_level

DETECTION_CLOCK = FrameClock(frame_length_ms=20.0)
# A frame joins a stretch if it is this close to the stretch's mean.
LIKE_DB = 2.0
LIKE_CROSSINGS = 0.08
LIKE_LOG_PITCH = 0.15
VOICED_NCCF = 0.6
FRICATION_CROSSINGS = 0.25  # Per sample at 16 kHz: the energy is centred above 2 kHz.
BANDS_HZ = ((80, 700), (500, 2800), (3000, 8000))  # Of the voice, the formants and frication.
BLOCK_FRAMES = 6000  # Levels are judged a minute at a time.


class Sound(Enum):
    SILENCE = auto()
    UNVOICED = auto()
    VOICED = auto()


class SimilarSegment(NamedTuple):
    """A merged similar segment. Its levels are in dB, against the recording's peak in the same band."""

    first: int
    last: int
    sound: Sound
    voice: float
    formants: float
    noise: float


def _band_levels(samples: Array) -> Array:
    """Frames by bands. A room's echo fills the gaps in the whole energy, but less so those in these."""
    starts = DETECTION_CLOCK.frame_starts(len(samples))
    length = DETECTION_CLOCK.frame_samples
    frames = np.lib.stride_tricks.sliding_window_view(samples, length)[starts] * np.hanning(length).astype(np.float32)
    powers = np.abs(np.fft.rfft(frames)) ** 2
    hertz = np.fft.rfftfreq(length, 1 / DETECTION_CLOCK.sample_rate)
    bands = np.column_stack([powers[:, (hertz >= low) & (hertz < high)].sum(axis=1) for low, high in BANDS_HZ])
    padded = np.pad(bands, ((1, 1), (0, 0)), "edge")  # Three frames, so that a creak's pulses make no dips.
    levels = 10 * np.log10(padded[:-2] + padded[1:-1] + padded[2:] + 1)
    return np.asarray(levels - np.percentile(levels, FLOOR_AND_PEAK[1], axis=0))


def _frame_measures(samples: Array) -> tuple[Array, Array, Array]:
    starts = DETECTION_CLOCK.frame_starts(len(samples))
    length = DETECTION_CLOCK.frame_samples
    # Taking away a moving average removes hum and offset, which would hide the crossings.
    sums = np.cumsum(np.pad(samples, (41, 40), mode="edge"), dtype=np.float64)
    signal = samples - (sums[81:] - sums[:-81]) / 81

    def per_frame(values: Array) -> Array:
        totals = np.concatenate([[0], np.cumsum(values)])
        return np.asarray((totals[starts + length] - totals[starts]) / length)

    crossings = per_frame(np.diff(np.signbit(signal), append=False))
    return 10 * np.log10(np.maximum(per_frame(signal**2), 1.0)), crossings, track_pitch(samples, DETECTION_CLOCK)


def _stretches(samples: Array, offset: int) -> list[SimilarSegment]:
    energy, crossings, track = _frame_measures(samples)
    audible = energy[energy > 0]
    if not len(audible):
        return []
    floor, peak = np.percentile(audible, FLOOR_AND_PEAK)
    silence = silence_level(floor, peak)
    voiced = (track[:, 0] > VOICED_NCCF) & (crossings < FRICATION_CROSSINGS)

    stretches = []
    first = 0
    bands = _band_levels(samples)
    level = rate = 0.0
    levels = bands[:, 0].tolist()
    rates = crossings.tolist()
    pitches = track[:, 1].tolist()
    voices = voiced.tolist()
    formants = bands[:, 1].tolist()
    noises = bands[:, 2].tolist()
    energies = energy.tolist()
    for t in range(len(levels) + 1):
        if t > first and (
            t == len(levels)
            or voices[t] != voices[first]
            or abs(levels[t] - level) > LIKE_DB
            or max(abs(formants[t] - formants[first]), abs(noises[t] - noises[first])) > 2 * LIKE_DB
            or abs(rates[t] - rate) > LIKE_CROSSINGS
            or (voices[t] and abs(math.log(pitches[t] / pitches[t - 1])) > LIKE_LOG_PITCH)
        ):
            loudness, *upper = (sum(values[first:t]) / (t - first) for values in (energies, formants, noises))
            sound = Sound.SILENCE if loudness < silence else Sound.VOICED if voices[first] else Sound.UNVOICED
            stretches.append(SimilarSegment(offset + first, offset + t, sound, level, *upper))
            first = t
        if t < len(levels):
            level += (levels[t] - level) / (t - first + 1)
            rate += (rates[t] - rate) / (t - first + 1)
    return stretches


def similar_segments(samples: Array) -> list[SimilarSegment]:
    """`samples` are at 16 kHz."""
    starts = DETECTION_CLOCK.frame_starts(len(samples))
    found = []
    for block in np.array_split(np.arange(len(starts)), math.ceil(len(starts) / BLOCK_FRAMES)) if len(starts) else ():
        found += _stretches(
            samples[starts[block[0]] : starts[block[-1]] + DETECTION_CLOCK.frame_samples], int(block[0])
        )
    return found
