"""Pitch and voicing, after Ghahremani et al., "A pitch extraction algorithm tuned for automatic speech
recognition": normalised cross-correlation (NCCF) at 4 kHz, and a Viterbi track through log-spaced lags.
"""

import functools
import math

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import helper, kernel
from dwell.features.clock import FrameClock

RATE = 4000
CUTOFF_HZ = 1000.0
LOWEST_HZ = 50.0
HIGHEST_HZ = 500.0
# Whole-sample lags, with a margin to interpolate from.
SHORTEST_LAG = 4
LAG_COUNT = 80
LAG_STEP = 0.024  # In log frequency. The peak is refined between steps.
SOFT_LOWEST_HZ = 10.0
JUMP_PENALTY = 0.1
BALLAST = 7000.0
BLOCK_FRAMES = 6000
MEAN_WINDOW_SECONDS = 1.5
PITCH_COLUMNS = 4


@functools.cache
def _lag_tables() -> tuple[Array, Array]:
    """The log-spaced lags in samples, and the sinc weights that reach them from whole lags."""
    lags = RATE / HIGHEST_HZ * np.exp(np.arange(0, math.log(HIGHEST_HZ / LOWEST_HZ), LAG_STEP))
    distance = lags - np.arange(SHORTEST_LAG, SHORTEST_LAG + LAG_COUNT)[:, None]
    return lags, floats(np.sinc(distance) * (np.abs(distance) < 5) * (1 + np.cos(np.pi * distance / 5)) / 2)


@kernel
def _decimate(samples: Array, step: int, taps: Array, low: Array) -> None:
    """Low-pass and keep one sample in every `step / RATE`."""
    for index in range(len(low)):
        first = min(max(index * step // RATE - len(taps) // 2, 0), len(samples) - len(taps))
        source = samples[first:]
        total = np.float32(0)
        for i in range(len(taps)):
            total += source[i] * taps[i]
        low[index] = total


@kernel
def _correlate(low: Array, starts: Array, length: int, frame: Array, products: Array, norms: Array) -> None:
    for index in range(len(starts)):
        source = low[starts[index] :]
        mean = np.float32(0)
        energy = np.float32(0)
        lagged = np.float32(0)
        for i in range(length):
            mean += source[i]
        for i in range(len(frame)):
            frame[i] = source[i] - mean / np.float32(length)
        for i in range(length):
            energy += frame[i] * frame[i]
            lagged += frame[i + SHORTEST_LAG] * frame[i + SHORTEST_LAG]
        for lag in range(LAG_COUNT):
            norms[index, lag] = energy * max(lagged, np.float32(0))
            lagged += frame[SHORTEST_LAG + lag + length] ** 2 - frame[SHORTEST_LAG + lag] ** 2
        row = products[index]
        for i in range(0, length - 3, 4):
            a = frame[i]
            b = frame[i + 1]
            c = frame[i + 2]
            d = frame[i + 3]
            later = frame[i + SHORTEST_LAG :]
            for lag in range(len(row)):
                row[lag] += a * later[lag] + b * later[lag + 1] + c * later[lag + 2] + d * later[lag + 3]


@helper
def _cheapest(costs: Array, jumps: Array) -> int:
    best = 0
    for lag in range(len(costs)):
        if costs[lag] + jumps[lag] < costs[best] + jumps[best]:
            best = lag
    return best


@kernel
def _best_track(costs: Array, jumps: Array, reach: Array, track: Array) -> None:
    """Viterbi, in place. Predecessors are found on the way back, so the forward loop is a plain minimum."""
    frames, count = costs.shape
    for t in range(1, frames):
        before = costs[t - 1]
        best = _cheapest(before, jumps[count])
        for lag in range(count):
            reach[lag] = jumps[best, lag]
        for source in range(count):
            cost = before[source] - before[best]
            # A lag that is dearer than a jump from the best one, by a margin, starts no track worth having.
            if cost < 2 * jumps[best, source] + np.float32(0.05):
                row = jumps[source]
                for lag in range(count):
                    via = cost + row[lag]
                    reach[lag] = via if via < reach[lag] else reach[lag]
        for lag in range(count):
            costs[t, lag] += reach[lag]
    following = count
    for t in range(frames - 1, -1, -1):
        following = _cheapest(costs[t], jumps[following])
        track[t] = following


@functools.cache
def _jump_costs(count: int) -> Array:
    """Lag to lag, with a last row of zeros for the end of the track."""
    steps = np.arange(count) * LAG_STEP
    return floats(np.vstack([JUMP_PENALTY * (steps[:, None] - steps) ** 2, np.zeros(count)]))


@functools.cache
def _low_pass(rate: int) -> Array:
    half = round(rate / CUTOFF_HZ)
    time = np.arange(-half, half) / half
    taps = np.sinc(2 * time) * (1 + np.cos(np.pi * time))
    return floats(taps / taps.sum())


def _track_block(low: Array, starts: Array, length: int, ballast: float) -> Array:
    lags, weights = _lag_tables()
    products, norms = np.zeros((2, len(starts), LAG_COUNT), np.float32)
    _correlate(low, starts, length, np.empty(length + SHORTEST_LAG + LAG_COUNT, np.float32), products, norms)
    # The ballast silences quiet frames, so that the track runs straight through them.
    damped = (products / np.sqrt(norms + np.float32(ballast))) @ weights
    track = np.empty(len(starts), np.int64)
    costs = 1 - damped * floats(1 - SOFT_LOWEST_HZ * lags / RATE)
    _best_track(costs, _jump_costs(len(lags)), np.empty(len(lags), np.float32), track)
    nccf = (products / np.sqrt(norms + np.float32(1e-9))) @ weights
    rows = np.arange(len(starts))
    inner = np.clip(track, 1, len(lags) - 2)
    left = nccf[rows, inner - 1]
    centre = nccf[rows, inner]
    right = nccf[rows, inner + 1]
    # A parabola through the three lags has its top between the steps.
    is_peak = (centre > left) & (centre > right)
    shift = np.where(is_peak, (right - left) / (4 * centre - 2 * left - 2 * right + 1e-9), 0)
    hertz = RATE / lags[track] * np.exp(-shift * LAG_STEP)
    return np.column_stack([np.clip(nccf[rows, track], -1, 1), hertz])


def track_pitch(samples: Array, clock: FrameClock) -> Array:
    """NCCF and pitch in Hz, one row for each frame."""
    starts = clock.frame_starts(len(samples)) * RATE // clock.sample_rate
    if not len(starts):
        return np.empty((0, 2), np.float32)
    length = 4 * round(RATE * clock.frame_length_ms / 4000)  # The correlation takes four samples at a time.
    count = len(samples) * RATE // clock.sample_rate
    low = np.zeros(count + length + SHORTEST_LAG + LAG_COUNT, np.float32)
    _decimate(samples, clock.sample_rate, _low_pass(clock.sample_rate), low[:count])
    low[:count] -= low[:count].mean()
    ballast = BALLAST * (float(low @ low) / count * length) ** 2 + 1e-9
    blocks = np.array_split(starts, math.ceil(len(starts) / BLOCK_FRAMES))
    return floats(np.vstack([_track_block(low, block, length, ballast) for block in blocks]))


def voicing_probability(nccf: Array) -> Array:
    """The paper's fit of the log-odds of voicing."""
    n = np.abs(nccf)
    log_odds = -5.2 + 5.4 * np.exp(7.5 * (n - 1)) + 4.8 * n - 2 * np.exp(-10 * n) + 4.2 * np.exp(20 * (n - 1))
    return np.asarray(1 / (1 + np.exp(-log_odds)))


def pitch_features(track: Array, shift_seconds: float) -> Array:
    """Voicing, log pitch against its local mean, its slope, and log pitch itself.

    The last gives a tone's level in a word spoken alone, once the speaker's mean is removed.
    """
    if not len(track):
        return np.empty((0, PITCH_COLUMNS), np.float32)
    nccf = track[:, 0]
    log_pitch = np.log(track[:, 1].astype(np.float64))
    voiced = voicing_probability(nccf)
    frames = np.arange(len(track))
    half = round(MEAN_WINDOW_SECONDS / shift_seconds / 2)
    first = np.maximum(frames - half, 0)
    last = np.minimum(frames + half + 1, len(track))
    sums = np.zeros((2, len(track) + 1))
    np.cumsum([voiced * log_pitch, voiced], axis=1, out=sums[:, 1:])
    local_sum, local_weight = sums[:, last] - sums[:, first]
    padded = log_pitch[np.clip(np.arange(-2, len(track) + 2), 0, len(track) - 1)]
    slope = 2 * (padded[4:] - padded[:-4]) + padded[3:-1] - padded[1:-3]
    voicing = 2 * ((1.0001 - nccf) ** 0.15 - 1)
    relative_pitch = 2 * (log_pitch - local_sum / local_weight)
    return floats(np.column_stack([voicing, relative_pitch, slope, 2 * log_pitch]))
