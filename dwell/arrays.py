"""Array types and helpers used by every layer."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dwell.compiled import helper

Array: TypeAlias = NDArray[Any]
# A structured array, or one element of it. Compiled code reads its fields as attributes.
Records: TypeAlias = Any
Record: TypeAlias = Any


def floats(values: Any) -> Array:
    """The form that kernels take: contiguous float32."""
    return np.ascontiguousarray(values, dtype=np.float32)


def integers(values: Any) -> Array:
    return np.ascontiguousarray(values, dtype=np.int32)


@helper
def divide_up(amount: Any, size: Any) -> Any:
    """How many parts of `size` hold `amount`."""
    return (amount + size - 1) // size


def offsets(lengths: Any) -> Array:
    """Where each of several runs starts, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(lengths, out=starts[1:])
    return starts


def on_grid(values: Array) -> Array:
    """Rounded to multiples of 2^-20. Sums of those are exact up to 2^33, and so the same in any order."""
    return np.asarray(np.rint(values * np.float64(2**20)) / 2**20)


def sum_by(index: Array, rows: Array, count: int) -> Array:
    """Add up the rows that share an index, in double precision."""
    from scipy.sparse import csc_array  # Recognition imports this module, and must start quickly.

    chosen = csc_array((np.ones(len(index)), index, np.arange(len(index) + 1)), (count, len(index)))
    chosen.check_format()
    flat = rows.reshape(len(index), math.prod(rows.shape[1:]))
    return np.asarray(chosen @ flat).reshape(count, *rows.shape[1:])


def percentile(values: Array, percent: float) -> float:
    """As numpy's, which takes twenty times as long over a few values, and imports numpy.ma."""
    ordered = np.sort(values)
    place = (len(ordered) - 1) * percent / 100
    below = float(ordered[math.floor(place)])
    return below + (float(ordered[math.ceil(place)]) - below) * (place % 1)
