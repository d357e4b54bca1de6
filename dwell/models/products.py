"""The matrix products of a network, each with its bias and activation.

BLAS would pack the weights again for every product, which costs as much as the product when an utterance is a word.
Here they are packed once. A row's result also does not depend on the rows beside it, whatever the pieces of audio.

Each row of the input, and each column of the weights, is scaled to one Euclidean length and rounded to 16 bits. By
the Cauchy-Schwarz inequality their product then fits 32 bits. An x86 processor multiplies twice as many of those at
a time as floats. Other processors keep the same whole numbers as floats.
"""

from typing import Any, NamedTuple

import numpy as np

from dwell.arrays import Array, divide_up, floats
from dwell.checks import require
from dwell.compiled import helper, kernel
from dwell.compiled.lanes import MULTIPLIES_PAIRS, WIDE, add_products, as_floats, load_wide, store

# A tile's twelve sums stay in registers.
TILE_ROWS = 6
PANEL = 2 * WIDE
BATCH_ROWS = 4 * TILE_ROWS  # They are rounded together, and stay in the cache while every panel passes.
CACHE_LINE_BYTES = 64
LENGTH = np.float32(32700)
LEAST_LENGTH = np.float32(1e-12)
# A *word* is what a lane holds: two rounded values, or one.
ROUNDED, WORD = (np.int16, np.int32) if MULTIPLIES_PAIRS else (np.float32, np.float32)

PLAIN, RECTIFIED, SQUARED = range(3)  # Activations. The last is rectified, then squared.


class Matrix(NamedTuple):
    panels: Array  # Of PANEL columns each, in words: zeros to start the sums, then row after row.
    scales: Array  # For each column.
    bias: Array
    rows: int
    columns: int

    @classmethod
    def of(cls, weights: Array, bias: Array | None = None) -> "Matrix":
        rows, columns = weights.shape
        in_a_word = np.dtype(WORD).itemsize // np.dtype(ROUNDED).itemsize
        padded_columns = divide_up(columns, PANEL) * PANEL
        scales, padded_bias = np.zeros((2, padded_columns), np.float32)
        scales[:columns] = np.sqrt(np.square(weights).sum(axis=0)) / LENGTH + LEAST_LENGTH
        padded_bias[:columns] = 0 if bias is None else bias
        rounded = np.zeros((in_a_word + _even(rows), padded_columns), ROUNDED)
        rounded[in_a_word : in_a_word + rows, :columns] = np.rint(weights / scales[:columns])
        by_panel = rounded.reshape(-1, in_a_word, padded_columns // PANEL, PANEL).transpose(2, 0, 3, 1)
        panels = aligned(by_panel.reshape(len(by_panel), -1)).view(WORD)
        return cls(panels, scales, padded_bias, rows, columns)


class Scratch(NamedTuple):
    """Room for a batch of rows."""

    rounded: Array
    words: Array  # The same memory.
    scales: Array
    sums: Array

    @classmethod
    def of(cls, rows: int, columns: int) -> "Scratch":
        """For matrices of at most this size."""
        rounded = np.zeros((BATCH_ROWS, _even(rows)), ROUNDED)
        # A further panel keeps a power of two from putting every row on the same lines of the cache.
        sums = np.empty((BATCH_ROWS, (divide_up(columns, PANEL) + 1) * PANEL), np.float32)
        return cls(rounded, words=rounded.view(WORD), scales=np.empty(BATCH_ROWS, np.float32), sums=sums)


def _even(count: int) -> int:
    return count + count % 2


def aligned(values: Array) -> Array:
    """A copy that starts on a cache line, so that no vector straddles two."""
    room = np.empty(values.nbytes + CACHE_LINE_BYTES, np.uint8)
    first = -room.ctypes.data % CACHE_LINE_BYTES
    copy = room[first : first + values.nbytes].view(values.dtype).reshape(values.shape)
    copy[:] = values
    return copy


@helper
def _round_rows(rows: Array, scratch: Scratch) -> None:
    for index in range(len(rows)):
        row = rows[index]
        rounded = scratch.rounded[index]
        square = np.float32(0)
        for i in range(len(row)):
            square += row[i] * row[i]
        scratch.scales[index] = np.sqrt(square) / LENGTH + LEAST_LENGTH
        factor = np.float32(1) / scratch.scales[index]
        for i in range(len(row)):
            rounded[i] = np.int32(np.rint(row[i] * factor))
        if len(row) % 2:
            rounded[len(row)] = 0


@helper
def _store_sums(left: Any, right: Any, sums: Array, column: int) -> None:
    store(sums, column, as_floats(left))
    store(sums, column + WIDE, as_floats(right))


@helper
def _multiply_tile(panel: Array, column: int, scratch: Scratch, first: int) -> None:
    """The left and the right half of the panel, for each of TILE_ROWS rows."""
    words = scratch.words
    row1 = words[first]
    row2 = words[first + 1]
    row3 = words[first + 2]
    row4 = words[first + 3]
    row5 = words[first + 4]
    row6 = words[first + 5]
    left1 = left2 = left3 = left4 = left5 = left6 = load_wide(panel, 0)
    right1 = right2 = right3 = right4 = right5 = right6 = load_wide(panel, WIDE)
    for place in range(len(panel) // PANEL - 1):
        k = np.uint64(place)
        left = load_wide(panel, (place + 1) * PANEL)
        right = load_wide(panel, (place + 1) * PANEL + WIDE)
        left1 = add_products(left1, left, row1[k])
        right1 = add_products(right1, right, row1[k])
        left2 = add_products(left2, left, row2[k])
        right2 = add_products(right2, right, row2[k])
        left3 = add_products(left3, left, row3[k])
        right3 = add_products(right3, right, row3[k])
        left4 = add_products(left4, left, row4[k])
        right4 = add_products(right4, right, row4[k])
        left5 = add_products(left5, left, row5[k])
        right5 = add_products(right5, right, row5[k])
        left6 = add_products(left6, left, row6[k])
        right6 = add_products(right6, right, row6[k])
    _store_sums(left1, right1, scratch.sums[first], column)
    _store_sums(left2, right2, scratch.sums[first + 1], column)
    _store_sums(left3, right3, scratch.sums[first + 2], column)
    _store_sums(left4, right4, scratch.sums[first + 3], column)
    _store_sums(left5, right5, scratch.sums[first + 4], column)
    _store_sums(left6, right6, scratch.sums[first + 5], column)


@helper
def _finish_row(sums: Array, scale: float, matrix: Matrix, activation: int, out: Array) -> None:
    for i in range(len(out)):
        value = sums[i] * scale * matrix.scales[i] + matrix.bias[i]
        if activation:
            value = value if value > 0 else np.float32(0)
        out[i] = value * value if activation == SQUARED else value


@helper
def multiply_into(rows: Array, matrix: Matrix, activation: int, out: Array, scratch: Scratch) -> None:
    for batch in range(0, len(rows), BATCH_ROWS):
        count = min(BATCH_ROWS, len(rows) - batch)
        _round_rows(rows[batch : batch + count], scratch)
        for index in range(len(matrix.panels)):
            for first in range(0, count, TILE_ROWS):
                _multiply_tile(matrix.panels[index], index * PANEL, scratch, first)
        for row in range(count):
            _finish_row(scratch.sums[row], scratch.scales[row], matrix, activation, out[batch + row])


@kernel
def _multiply(rows: Array, matrix: Matrix, activation: int, out: Array, scratch: Scratch) -> None:
    multiply_into(rows, matrix, activation, out, scratch)


def multiply(rows: Array, matrix: Matrix, activation: int = PLAIN) -> Array:
    require(rows.shape[1] == matrix.rows, "a layer does not fit the one before it")
    out = np.empty((len(rows), matrix.columns), np.float32)
    _multiply(floats(rows), matrix, activation, out, Scratch.of(matrix.rows, matrix.columns))
    return out
