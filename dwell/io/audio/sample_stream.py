"""Samples that arrive in pieces, as one channel at a model's rate. How they were cut does not change the result."""

from numbers import Real
from typing import Any

import numpy as np

from dwell import limits
from dwell.arrays import Array
from dwell.checks import require
from dwell.io.audio.bare_samples import FormatCheck, bytes_held_by
from dwell.io.audio.given import not_16_bit
from dwell.io.audio.reading import FULL_SCALE

STEPS_A_SECOND = 50
MOST_CHANNELS = 64
FORGETTING = 0.998  # Of a channel's power, at each step.
LOUDER = 2.0  # Another channel takes over only with this many times the power.
# A channel is added to the loudest if it has this share of its power, and a waveform of its own.
AUDIBLE_SHARE = 0.01
MOST_CORRELATION = 0.3
_NO_SAMPLES = np.zeros(0, np.float32)


def _on_16_bit_scale(array: Array) -> Array:
    """A file's scale can be guessed from its peak, but a quiet piece of a stream would mislead."""
    samples = array.astype(np.float32)
    if array.dtype.kind == "f":
        require(np.abs(samples).max(initial=0) < 64, "samples in floating point must be numbers from -1 to 1")
        return samples * np.float32(FULL_SCALE)
    bits = 16 if array.itemsize == 8 else 8 * array.itemsize  # Python's own integers come as 64 bits.
    return samples * np.float32(2.0 ** (16 - bits)) - np.float32(FULL_SCALE * (array.dtype.kind == "u"))


class SampleStream:
    def __init__(self, from_rate: float, rate: int) -> None:
        usable = isinstance(from_rate, Real) and limits.SAMPLE_RATES[0] <= from_rate <= limits.SAMPLE_RATES[1]
        require(usable, "the sample rate must be a number of Hz from {:,} to {:,}".format(*limits.SAMPLE_RATES))
        self._step = int(from_rate) // STEPS_A_SECOND
        self._resampler = None
        if from_rate != rate:
            import soxr

            self._resampler = soxr.ResampleStream(from_rate, rate, 1)
        self._odd_byte = b""
        self._waiting = np.zeros((0, 0), np.float32)
        self._covariances = np.zeros((1, 1))
        self._channel = 0
        self._format_check = FormatCheck()

    def _rows(self, given: Any) -> Array:
        if (content := bytes_held_by(given)) is not None:
            if true_format := self._format_check.push(content):
                raise not_16_bit(true_format)
            data = self._odd_byte + content
            given = np.frombuffer(data, "<i2", len(data) // 2)
            self._odd_byte = data[len(data) // 2 * 2 :]
        try:
            array = np.asarray(given)
        except (ValueError, TypeError, RuntimeError):
            array = np.array(None)
        require(array.ndim in (1, 2) and array.dtype.kind in "iuf", "audio must be bytes, or an array of samples")
        with np.errstate(over="ignore"):
            return _on_16_bit_scale(array if array.ndim == 2 else array[:, None])

    def _as_one_channel(self, rows: Array) -> Array:
        """The loudest channel, with any others that hold another voice."""
        if rows.shape[1] == 1:
            return np.ascontiguousarray(rows[:, 0])
        centred = rows - rows.mean(axis=0, dtype=float)
        self._covariances = FORGETTING * self._covariances + centred.T @ centred / len(rows)
        powers = self._covariances.diagonal()
        if powers.max() > LOUDER * powers[self._channel]:
            self._channel = int(powers.argmax())
        shared = np.abs(self._covariances[self._channel])
        is_distinct = shared < MOST_CORRELATION * np.sqrt(powers * powers[self._channel])
        chosen = is_distinct & (powers > AUDIBLE_SHARE * powers[self._channel])
        chosen[self._channel] = True
        return np.asarray(rows[:, chosen].sum(axis=1))

    def _converted(self, count: int) -> list[Array]:
        """The first `count` of the waiting samples, a step at a time."""
        rows = self._waiting[:count]
        self._waiting = self._waiting[count:]
        if rows.shape[1] == 1 and not self._resampler:
            return [rows[:, 0]]
        steps = [self._as_one_channel(rows[first : first + self._step]) for first in range(0, count, self._step)]
        if self._resampler:
            steps = [self._resampler.resample_chunk(step) for step in steps]
        return [_NO_SAMPLES, *steps]

    def push(self, given: Any) -> Array:
        rows = self._rows(given)
        if rows.size:
            channels = self._waiting.shape[1] or min(rows.shape[1], MOST_CHANNELS)
            require(rows.shape[1] == channels, "give a row for each sample, and always the same channels as columns")
            self._waiting = np.vstack([self._waiting.reshape(-1, channels), rows])
        return np.concatenate(self._converted(len(self._waiting) // self._step * self._step))

    def close(self) -> Array:
        parts = self._converted(len(self._waiting))
        if self._resampler:
            parts.append(self._resampler.resample_chunk(_NO_SAMPLES, last=True))
        return np.concatenate(parts)
