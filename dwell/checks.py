"""Checks on what is about to reach a kernel, since kernels index without bounds."""

import dataclasses
import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from dwell.arrays import Array
from dwell.errors import DwellError

LARGEST = 1e15  # Its square still fits single precision.


def require(condition: Any, fault: str) -> None:
    if not condition:
        raise DwellError(f"{fault}.")


def check_array(
    name: str, values: Array, kind: Any, shape: tuple[int | None, ...], low: float = -LARGEST, high: float = LARGEST
) -> None:
    """None in `shape` is any length. The bounds are allowed, and NaN is not."""
    require(np.issubdtype(values.dtype, kind) and values.dtype.isnative, f"{name} holds {values.dtype}")
    fits = len(shape) == values.ndim and all(
        wanted in (None, found) for wanted, found in zip(shape, values.shape, strict=True)
    )
    require(fits, f"{name} has size {values.shape}, not {shape}".replace("None", "any"))
    if values.size and not values.dtype.names:
        require(low <= values.min() and values.max() <= high, f"{name} holds values that are out of range")


def check_offsets(name: str, starts: Array, total: int) -> None:
    """They cut `total` items into runs, none of them empty."""
    check_array(name, starts, np.int32, (None,), 0, total)
    require(len(starts) > 1 and starts[0] == 0 and starts[-1] == total, f"{name} does not cover its table")
    require((np.diff(starts) > 0).all(), f"{name} is out of order")


def check_settings(settings: Any, ranges: Mapping[str, tuple[float, float]]) -> None:
    """Each field of a dataclass has its default's type. A number lies in its range, or else is not negative."""
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        low, high = ranges.get(field.name, (0, 2**31 - 1))
        kind = {float: Real, int: Integral}.get(type(field.default), type(field.default))
        require(isinstance(value, kind), f"{field.name} is {value!r}; give a value such as {field.default!r}")
        if kind in (Real, Integral):
            require(math.isfinite(value) and low <= value <= high, f"{field.name} is {value}; give {low:g} to {high:g}")
