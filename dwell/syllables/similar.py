"""The first half of MBSDA: merge frames of like energy, zero-crossing rate and pitch, and name each stretch."""

import math
from collections.abc import Iterable, Iterator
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


class _Frame(NamedTuple):
    energy: float
    voice: float
    formants: float
    noise: float
    crossings: float
    pitch: float
    is_voiced: bool


def _is_like(frame: _Frame, stretch: list[_Frame], mean_voice: float, mean_crossings: float) -> bool:
    first = stretch[0]
    return (
        frame.is_voiced == first.is_voiced
        and abs(frame.voice - mean_voice) <= LIKE_DB
        and abs(frame.formants - first.formants) <= 2 * LIKE_DB
        and abs(frame.noise - first.noise) <= 2 * LIKE_DB
        and abs(frame.crossings - mean_crossings) <= LIKE_CROSSINGS
        and (not frame.is_voiced or abs(math.log(frame.pitch / stretch[-1].pitch)) <= LIKE_LOG_PITCH)
    )


def _merged(frames: Iterable[_Frame]) -> Iterator[tuple[list[_Frame], float]]:
    """Stretches of like frames, each with its mean level in the voice band."""
    stretch: list[_Frame] = []
    mean_voice = 0.0
    mean_crossings = 0.0
    for frame in frames:
        if stretch and not _is_like(frame, stretch, mean_voice, mean_crossings):
            yield stretch, mean_voice
            stretch = []
        stretch.append(frame)
        mean_voice += (frame.voice - mean_voice) / len(stretch)
        mean_crossings += (frame.crossings - mean_crossings) / len(stretch)
    yield stretch, mean_voice


def _stretches(samples: Array, first_frame: int) -> Iterator[SimilarSegment]:
    energy, crossings, track = _frame_measures(samples)
    audible = energy[energy > 0]
    if not len(audible):
        return
    silence = silence_level(*np.percentile(audible, FLOOR_AND_PEAK))
    correlations, pitches = track.T
    is_voiced = (correlations > VOICED_NCCF) & (crossings < FRICATION_CROSSINGS)
    columns = (energy, *_band_levels(samples).T, crossings, pitches, is_voiced)
    frames = map(_Frame._make, zip(*(column.tolist() for column in columns), strict=True))
    for stretch, voice in _merged(frames):
        energies, _, formants, noises, *_ = zip(*stretch, strict=True)
        length = len(stretch)
        sound = Sound.VOICED if stretch[0].is_voiced else Sound.UNVOICED
        yield SimilarSegment(
            first=first_frame,
            last=first_frame + length,
            sound=Sound.SILENCE if sum(energies) / length < silence else sound,
            voice=voice,
            formants=sum(formants) / length,
            noise=sum(noises) / length,
        )
        first_frame += length


def similar_segments(samples: Array) -> list[SimilarSegment]:
    """`samples` are at 16 kHz."""
    starts = DETECTION_CLOCK.frame_starts(len(samples))
    if not len(starts):
        return []
    found: list[SimilarSegment] = []
    for block in np.array_split(np.arange(len(starts)), math.ceil(len(starts) / BLOCK_FRAMES)):
        end = starts[block[-1]] + DETECTION_CLOCK.frame_samples
        found += _stretches(samples[starts[block[0]] : end], first_frame=int(block[0]))
    return found
