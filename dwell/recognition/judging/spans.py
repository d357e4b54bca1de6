"""Stretches of a piece's frames, and means over them."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array


class Spans(NamedTuple):
    firsts: Array
    lasts: Array  # The place after each.

    def means(self, values: Array, weights: Array | None = None) -> Array:
        weights = np.ones(len(values)) if weights is None else weights
        sums = np.append(0, np.cumsum(values * weights, dtype=float))
        counts = np.append(0, np.cumsum(weights, dtype=float))
        return np.asarray((sums[self.lasts] - sums[self.firsts]) / (counts[self.lasts] - counts[self.firsts] + 1e-9))

    def covered(self, frames: int) -> Array:
        """For each frame, whether it lies in one."""
        changes = np.bincount(self.firsts, minlength=frames + 1) - np.bincount(self.lasts, minlength=frames + 1)
        return np.asarray(np.cumsum(changes)[:frames] > 0)

    def widened(self, reach: int, frames: int) -> "Spans":
        return Spans(np.maximum(self.firsts - reach, 0), np.minimum(self.lasts + reach, frames))

    def in_context(self, reach: int, pause: int, frames: int) -> "Spans":
        """Each widened by `reach`, but only a little way into a gap of `pause` or more. Beyond may be another sound."""
        starts_a_run = np.append(True, self.firsts[1:] - self.lasts[:-1] >= pause)[: len(self.firsts)]
        runs = np.cumsum(starts_a_run) - 1
        run_firsts = self.firsts[starts_a_run][runs] - pause // 2
        run_lasts = self.lasts[np.roll(starts_a_run, -1)][runs] + pause // 2
        wide = self.widened(reach, frames)
        return Spans(np.maximum(wide.firsts, run_firsts), np.minimum(wide.lasts, run_lasts))
