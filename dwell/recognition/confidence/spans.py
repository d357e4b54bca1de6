"""Stretches of a piece's frames, and means over them."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers
from dwell.compiled import kernel


class Spans(NamedTuple):
    firsts: Array
    lasts: Array  # The place after each.

    def means(self, values: Array, weights: Array | None = None) -> Array:
        """For each row of `values`, if it has several."""
        rows = np.ascontiguousarray(values, float)
        rows = rows[None] if rows.ndim == 1 else rows
        weights = np.ones(rows.shape[1]) if weights is None else np.ascontiguousarray(weights, float)
        means = np.empty((len(rows), len(self.firsts)))
        _means(self._for_kernels(), rows, weights, means)
        return means[0] if values.ndim == 1 else means

    def _for_kernels(self) -> "Spans":
        return Spans(integers(self.firsts), integers(self.lasts))

    def covered(self, frames: int) -> Array:
        """For each frame, whether it lies in one."""
        changes = np.bincount(self.firsts, minlength=frames + 1) - np.bincount(self.lasts, minlength=frames + 1)
        return np.asarray(np.cumsum(changes)[:frames] > 0)

    def widened(self, reach: int, frames: int) -> "Spans":
        return Spans(np.maximum(self.firsts - reach, 0), np.minimum(self.lasts + reach, frames))

    def in_context(self, reach: int, pause: int, frames: int) -> "Spans":
        """Each widened by `reach`, but only a little way into a gap of `pause` or more. Beyond may be another sound."""
        wide = self.widened(reach, frames)._for_kernels()
        _stop_at_pauses(self._for_kernels(), pause, wide)
        return wide


@kernel
def _means(spans: Spans, rows: Array, weights: Array, means: Array) -> None:
    for index in range(len(spans.firsts)):
        inside = weights[spans.firsts[index] : spans.lasts[index]]
        weight = 1e-9
        for t in range(len(inside)):
            weight += inside[t]
        for row in range(len(rows)):
            values = rows[row, spans.firsts[index] : spans.lasts[index]]
            total = 0.0
            for t in range(min(len(inside), len(values))):
                total += values[t] * inside[t]
            means[row, index] = total / weight


@kernel
def _stop_at_pauses(spans: Spans, pause: int, wide: Spans) -> None:
    count = len(spans.firsts)
    limit = 0
    for index in range(count):
        if index == 0 or spans.firsts[index] - spans.lasts[index - 1] >= pause:
            limit = spans.firsts[index] - pause // 2
        wide.firsts[index] = max(wide.firsts[index], limit)
    for index in range(count - 1, -1, -1):
        if index == count - 1 or spans.firsts[index + 1] - spans.lasts[index] >= pause:
            limit = spans.lasts[index] + pause // 2
        wide.lasts[index] = min(wide.lasts[index], limit)
