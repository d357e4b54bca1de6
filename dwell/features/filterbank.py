"""Log-mel bands. Eight frames go through the Fourier transform together, one in each lane of a vector register."""

import functools
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up, floats, integers
from dwell.compiled import helper, kernel
from dwell.compiled.lanes import LANES, load, spread, store
from dwell.features.clock import FrameClock
from dwell.features.mfcc import PREEMPHASIS, mel_filters, povey_window


class _FourierTables(NamedTuple):
    """A real transform of 2n points is a complex one of n: even samples are the real parts, and odd ones imaginary."""

    window: Array
    places: Array  # Where each sample goes: its complex point, bit-reversed.
    cosines: Array  # Of pi k / n, for k up to n.
    sines: Array
    filters: Array  # bands x bins
    spans: Array  # bands x (first bin, last bin + 1)


@functools.cache
def _tables(rate: int, length: int, bands: int) -> _FourierTables:
    bits = (length - 1).bit_length() - 1
    points = np.arange(1 << bits)
    reversed_points = sum((points >> bit & 1) << (bits - 1 - bit) for bit in range(bits))
    angles = np.pi * np.arange(len(points) + 1) / len(points)
    filters = mel_filters(rate, 2 << bits, bands).T
    spans = [(used[0], used[-1] + 1) if len(used) else (0, 0) for used in map(np.flatnonzero, filters)]
    places = (np.add.outer(2 * reversed_points, [0, 1]).ravel() * LANES).astype(np.uint32)
    window = floats(povey_window(length))
    return _FourierTables(
        window=window,
        places=places,
        cosines=floats(np.cos(angles)),
        sines=floats(np.sin(angles)),
        filters=floats(filters),
        spans=integers(spans),
    )


@helper
def _cut(samples: Array, tables: _FourierTables, frame: Array, points: Array, lane: int) -> None:
    """As for MFCC: without the mean, pre-emphasised and windowed. The window's first point is zero."""
    length = len(tables.window)
    mean = np.float32(0)
    for i in range(length):
        mean += samples[i]
    offset = mean / np.float32(length) * (np.float32(1) - PREEMPHASIS)
    later = samples[1:]
    shaped = frame[1:]
    window = tables.window[1:]
    for i in range(length - 1):
        shaped[i] = (later[i] - PREEMPHASIS * samples[i] - offset) * window[i]
    column = points[lane:]
    for i in range(len(frame)):
        column[tables.places[i]] = frame[i]


@helper
def _transform(tables: _FourierTables, points: Array) -> None:
    """Radix 2, in place. Each point is a vector of real parts and then one of imaginary parts."""
    count = len(tables.cosines) - 1
    half = 1
    while half < count:
        for k in range(half):
            cosine = spread(tables.cosines[k * (count // half)])
            sine = spread(tables.sines[k * (count // half)])
            for pair in range(count // (2 * half)):
                first = (pair * 2 * half + k) * 2 * LANES
                second = first + half * 2 * LANES
                first_real = load(points, first)
                first_imaginary = load(points, first + LANES)
                second_real = load(points, second)
                second_imaginary = load(points, second + LANES)
                real = second_real * cosine + second_imaginary * sine
                imaginary = second_imaginary * cosine - second_real * sine
                store(points, first, first_real + real)
                store(points, first + LANES, first_imaginary + imaginary)
                store(points, second, first_real - real)
                store(points, second + LANES, first_imaginary - imaginary)
        half *= 2


@helper
def _powers(tables: _FourierTables, points: Array, powers: Array) -> None:
    """Take the even and the odd samples' transforms apart, and join them into the real one."""
    count = len(tables.cosines) - 1
    for k in range(count + 1):
        first = (k & (count - 1)) * 2 * LANES
        second = ((count - k) & (count - 1)) * 2 * LANES
        first_real = load(points, first)
        first_imaginary = load(points, first + LANES)
        second_real = load(points, second)
        second_imaginary = load(points, second + LANES)
        odd_real = first_imaginary + second_imaginary
        odd_imaginary = second_real - first_real
        real = first_real + second_real + odd_real * tables.cosines[k] + odd_imaginary * tables.sines[k]
        imaginary = first_imaginary - second_imaginary + odd_imaginary * tables.cosines[k] - odd_real * tables.sines[k]
        store(powers, k * LANES, (real * real + imaginary * imaginary) * 0.25)


@kernel
def _mel_powers(samples: Array, starts: Array, tables: _FourierTables, scratch: Array, mel: Array) -> None:
    frame = scratch[0, : len(tables.places)]
    points = scratch[1]
    powers = scratch[2]
    sums = scratch[3]
    for block in range(divide_up(len(starts), LANES)):
        lanes = min(LANES, len(starts) - block * LANES)
        for lane in range(LANES):
            _cut(samples[starts[block * LANES + min(lane, lanes - 1)] :], tables, frame, points, lane)
        _transform(tables, points)
        _powers(tables, points, powers)
        for band in range(len(tables.filters)):
            total = spread(1.0)  # About what a last bit's noise gives, so that digital silence needs no dither.
            for k in range(tables.spans[band, 0], tables.spans[band, 1]):
                total = total + load(powers, k * LANES) * tables.filters[band, np.uint64(k)]
            store(sums, 0, total)
            for lane in range(lanes):
                mel[np.uint64(block * LANES + lane), band] = sums[lane]


def compute_filterbank(samples: Array, clock: FrameClock, count: int) -> Array:
    """Frames by `count` bands, as natural logarithms of power."""
    tables = _tables(clock.sample_rate, clock.frame_samples, count)
    starts = clock.frame_starts(len(samples))
    scratch = np.zeros((4, len(tables.places) * LANES), np.float32)
    mel = np.empty((len(starts), count), np.float32)
    _mel_powers(floats(samples), starts, tables, scratch, mel)
    return np.asarray(np.log(mel, out=mel))
