"""The matrix products of a network, each with its bias and activation.

BLAS would pack the weights again for every product, which costs as much as the product when an utterance is a word.
Here they are packed once. A row's result also does not depend on the rows beside it, whatever the pieces of audio.
"""

from typing import Any, NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up, floats
from dwell.checks import require
from dwell.compiled import helper, kernel
from dwell.compiled.lanes import WIDE, larger, load_wide, spread_wide, store

# A tile's twelve sums stay in registers.
TILE_ROWS = 6
PANEL = 2 * WIDE
CACHE_LINE_BYTES = 64


PLAIN, RECTIFIED, SQUARED = range(3)  # Activations. The last is rectified, then squared.


class Matrix(NamedTuple):
    panels: Array  # Of PANEL columns each: the bias, then row after row.
    columns: int

    @classmethod
    def of(cls, weights: Array, bias: Array | None = None) -> "Matrix":
        rows, columns = weights.shape
        padded = np.zeros((rows + 1, divide_up(columns, PANEL) * PANEL), np.float32)
        padded[0, :columns] = 0 if bias is None else bias
        padded[1:, :columns] = weights
        panels = padded.reshape(rows + 1, -1, PANEL).transpose(1, 0, 2)
        return cls(aligned(panels.reshape(len(panels), -1)), columns)


def aligned(values: Array) -> Array:
    """A copy that starts on a cache line, so that no vector straddles two."""
    room = np.empty(values.size + CACHE_LINE_BYTES // 4, np.float32)
    copy = room[-room.ctypes.data % CACHE_LINE_BYTES // 4 :][: values.size].reshape(values.shape)
    copy[:] = values
    return copy


@helper
def _finish(left: Any, right: Any, activation: int, adds: int, out: Array, spare: Array) -> None:
    """Into the first PANEL places of `out`, or as many as it has."""
    if activation:
        left = larger(left, spread_wide(0.0))
        right = larger(right, spread_wide(0.0))
    if activation == SQUARED:
        left = left * left
        right = right * right
    if len(out) >= PANEL:
        store(out, 0, left + load_wide(out, 0) if adds else left)
        store(out, WIDE, right + load_wide(out, WIDE) if adds else right)
        return
    store(spare, 0, left)
    store(spare, WIDE, right)
    for i in range(len(out)):
        out[i] = spare[i] + out[i] if adds else spare[i]


@helper
def multiply_into(rows: Array, panels: Array, activation: int, adds: int, out: Array, spare: Array) -> None:
    """With `adds`, onto what `out` holds. `spare` has room for one row of a panel."""
    last = len(rows) - 1
    for index in range(len(panels)):
        panel = panels[index]
        column = index * PANEL
        for first in range(0, len(rows), TILE_ROWS):
            # The last row stands in for any beyond it.
            row1 = rows[first]
            row2 = rows[min(first + 1, last)]
            row3 = rows[min(first + 2, last)]
            row4 = rows[min(first + 3, last)]
            row5 = rows[min(first + 4, last)]
            row6 = rows[min(first + 5, last)]
            left1 = left2 = left3 = left4 = left5 = left6 = load_wide(panel, 0)
            right1 = right2 = right3 = right4 = right5 = right6 = load_wide(panel, WIDE)
            for place in range(len(row1)):
                k = np.uint64(place)
                left = load_wide(panel, (place + 1) * PANEL)
                right = load_wide(panel, (place + 1) * PANEL + WIDE)
                left1 = left1 + left * row1[k]
                right1 = right1 + right * row1[k]
                left2 = left2 + left * row2[k]
                right2 = right2 + right * row2[k]
                left3 = left3 + left * row3[k]
                right3 = right3 + right * row3[k]
                left4 = left4 + left * row4[k]
                right4 = right4 + right * row4[k]
                left5 = left5 + left * row5[k]
                right5 = right5 + right * row5[k]
                left6 = left6 + left * row6[k]
                right6 = right6 + right * row6[k]
            row = first
            for left, right in (
                (left1, right1),
                (left2, right2),
                (left3, right3),
                (left4, right4),
                (left5, right5),
                (left6, right6),
            ):
                if row <= last:
                    _finish(left, right, activation, adds, out[row, column:], spare)
                row += 1


@kernel
def _multiply(rows: Array, panels: Array, activation: int, out: Array, spare: Array) -> None:
    multiply_into(rows, panels, activation, 0, out, spare)


def multiply(rows: Array, matrix: Matrix, activation: int = PLAIN) -> Array:
    require((rows.shape[1] + 1) * PANEL == matrix.panels.shape[1], "a layer does not fit the one before it")
    out = np.empty((len(rows), matrix.columns), np.float32)
    _multiply(floats(rows), matrix.panels, activation, out, np.empty(PANEL, np.float32))
    return out
