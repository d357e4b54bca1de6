"""How the spectrum moves, frame by frame. `sound` averages these measures around each word."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import helper, kernel
from dwell.features.running_mean import SHAPE_TERMS

# These count frames, as the network's own reach does. The widths of means are odd.
PHONE = 5
PHRASE = 31
JUMP = 2
HELD = 15  # A note is held so long, and a vowel's pitch is not.
ENVELOPE_BANDS = 7
# As shares of the bands.
VOICE_BANDS = (0.06, 0.42)
NOISE_BANDS = (0.67, 1.0)
HARMONIC_BANDS = (0.0, 0.6)
ZERO = np.float32(0)


class Movement(NamedTuple):
    """Each has a value for each frame."""

    level: Array
    steady_level: Array  # Over a phone's length.
    shape_change: Array  # The variance of the spectrum's envelope, at the rate of syllables.
    tilt_change: Array  # Likewise, of the voice's bands against those of noise.
    level_jumps: Array
    harmonics: Array  # The variance of the fine structure.
    persistence: Array  # Its covariance with that of a moment later.


class _Spectra(NamedTuple):
    """Frames by bands."""

    steady: Array
    envelope: Array
    slow: Array  # The envelope over a phrase's length.


@helper
def _smooth_in_time(values: Array, width: int, sums: Array, out: Array) -> None:
    """The first and the last frame go on beyond the ends."""
    last = len(values) - 1
    for i in range(len(sums)):
        sums[i] = 0
    for t in range(-width, len(values)):
        entering = values[min(max(t + width // 2, 0), last)]
        leaving = values[max(t - width // 2 - 1, 0)]
        leaving_share = 1.0 if t >= 0 else 0.0
        row = out[max(t, 0)]
        for i in range(len(sums)):
            sums[i] += entering[i] - leaving_share * leaving[i]
        for i in range(len(sums)):
            row[i] = sums[i] / width


@helper
def _smooth_across_bands(values: Array, padded: Array, out: Array) -> None:
    reach = ENVELOPE_BANDS // 2
    middle = padded[reach:]
    for i in range(len(values)):
        middle[i] = values[i]
    for i in range(reach):
        padded[i] = values[0]
        middle[len(values) + i] = values[-1]
    for i in range(len(out)):
        total = ZERO
        for offset in range(ENVELOPE_BANDS):
            total += padded[np.uint64(i + offset)]
        out[i] = total / np.float32(ENVELOPE_BANDS)


@helper
def _mean(values: Array) -> float:
    total = ZERO
    for i in range(len(values)):
        total += values[i]
    return float(total / len(values))


@helper
def _mean_product(a: Array, b: Array) -> float:
    total = ZERO
    for i in range(len(a)):
        total += a[i] * b[i]
    return float(total / len(a))


@helper
def _subtract(values: Array, others: Array) -> None:
    for i in range(len(values)):
        values[i] -= others[i]


@helper
def _part(bands: int, shares: tuple[float, float]) -> slice:
    return slice(int(shares[0] * bands), int(shares[1] * bands))


@kernel
def _measure(frames: Array, spectra: _Spectra, sums: Array, padded: Array, out: Movement) -> None:
    last = len(frames) - 1
    voice = _part(len(sums), VOICE_BANDS)
    noise = _part(len(sums), NOISE_BANDS)
    _smooth_in_time(frames, PHONE, sums, spectra.steady)
    for t in range(len(frames)):
        out.level[t] = _mean(frames[t, : len(sums)])
        out.steady_level[t] = _mean(spectra.steady[t])
        _smooth_across_bands(spectra.steady[t], padded, spectra.envelope[t])
    _smooth_in_time(spectra.envelope, PHRASE, sums, spectra.slow)
    # What each smoothing took away.
    fine = spectra.steady
    syllabic = spectra.envelope
    for t in range(len(frames)):
        _subtract(fine[t], spectra.envelope[t])
        _subtract(syllabic[t], spectra.slow[t])
    for t in range(len(frames)):
        out.shape_change[t] = max(_mean_product(syllabic[t], syllabic[t]) - _mean(syllabic[t]) ** 2, 0.0)
        out.tilt_change[t] = (_mean(syllabic[t][voice]) - _mean(syllabic[t][noise])) ** 2
        out.level_jumps[t] = (out.level[min(t + JUMP, last)] - out.level[t]) ** 2
        harmonics = fine[t][_part(len(sums), HARMONIC_BANDS)]
        out.harmonics[t] = _mean_product(harmonics, harmonics)
        out.persistence[t] = _mean_product(harmonics, fine[min(t + HELD, last)])


def movement_of(frames: Array) -> Movement:
    """`frames` are those of a running mean."""
    count = frames.shape[1] - SHAPE_TERMS
    movement = Movement._make(np.empty((len(Movement._fields), len(frames))))
    if len(frames):
        spectra = _Spectra._make(np.empty((len(_Spectra._fields), len(frames), count), np.float32))
        _measure(floats(frames), spectra, np.empty(count), np.empty(count + ENVELOPE_BANDS, np.float32), movement)
    return movement
