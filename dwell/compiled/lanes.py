"""Eight or sixteen float32 values that a kernel keeps in one vector register.

LLVM will not vectorise so short a loop by itself. These definitions say what the operations mean, and
`dwell.compiled.lane_lowering` compiles them. Lanes also add, subtract, multiply and divide, with each other or a
number. Wide lanes may hold int32 values instead, for `add_products` and `as_floats` alone.
"""

from typing import Any

import numpy as np
from numpy._core._multiarray_umath import __cpu_features__  # Asking LLVM would load it in every process.
from numpy.typing import NDArray

LANES = 8
# As many as leave a matrix product's tile in the registers: one of AVX-512's, one of AVX2's, or two of NEON's.
WIDE = 16 if __cpu_features__.get("AVX512F") else 8
# One instruction of an x86 processor multiplies two pairs of 16-bit integers in each lane, and adds them up.
MULTIPLIES_PAIRS = bool(__cpu_features__.get("SSE2"))


def spread(value: float | np.float32) -> NDArray[Any]:
    return np.full(LANES, value, np.float32)


def load(values: NDArray[Any], first: int) -> NDArray[Any]:
    return values[first : first + LANES].copy()


def load_wide(values: NDArray[Any], first: int) -> NDArray[Any]:
    return values[first : first + WIDE].copy()


def add_products(sums: NDArray[Any], weights: NDArray[Any], value: Any) -> NDArray[Any]:
    """`sums + weights * value`. An int32 weight or value is a pair of int16, and gives the sum of both products."""
    if weights.dtype == np.float32:
        return np.asarray(sums + weights * value)
    pairs = weights.view(np.int16).reshape(-1, 2).astype(np.int32)
    return np.asarray(sums + pairs @ np.array([value]).view(np.int16))


def as_floats(lanes: NDArray[Any]) -> NDArray[Any]:
    return lanes.astype(np.float32)


def store(values: NDArray[Any], first: int, lanes: NDArray[Any]) -> None:
    values[first : first + len(lanes)] = lanes


def larger(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.where(a > b, a, b))


def root(lanes: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.sqrt(lanes))


def highest(lanes: NDArray[Any]) -> np.float32:
    return np.float32(lanes.max())
