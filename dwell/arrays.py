"""Array types and helpers used by every layer."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# A structured array, or one element of it. Compiled code reads its fields as attributes.
Records: TypeAlias = Any
Record: TypeAlias = Any


def floats(values: Any) -> Array:
    """The form that kernels take: contiguous float32."""
    return np.ascontiguousarray(values, dtype=np.float32)


def integers(values: Any) -> Array:
    return np.ascontiguousarray(values, dtype=np.int32)


def offsets(lengths: Any) -> Array:
    """Where each of several runs starts, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(lengths, out=starts[1:])
    return starts


def sum_by(index: Array, rows: Array, count: int) -> Array:
    """Add up the rows that share an index, in double precision."""
    totals = np.zeros((count, *rows.shape[1:]))
    if len(index):
        order = np.argsort(index, kind="stable")
        present, starts = np.unique(index[order], return_index=True)
        totals[present] = np.add.reduceat(rows[order], starts, dtype=np.float64)
    return totals
