"""Eight or sixteen float32 values that a kernel keeps in one vector register.

LLVM will not vectorise so short a loop by itself. These definitions say what the operations mean, and
`dwell.compiled.lane_lowering` compiles them. Lanes also add, subtract, multiply and divide, with each other or a
number.
"""

from typing import Any

import numpy as np
from numpy._core._multiarray_umath import __cpu_features__  # Asking LLVM would load it in every process.
from numpy.typing import NDArray

LANES = 8
# As many as leave a matrix product's tile in the registers: one of AVX-512's, one of AVX2's, or two of NEON's.
WIDE = 16 if __cpu_features__.get("AVX512F") else 8


def spread(value: float | np.float32) -> NDArray[Any]:
    return np.full(LANES, value, np.float32)


def load(values: NDArray[Any], first: int) -> NDArray[Any]:
    return values[first : first + LANES].copy()


def spread_wide(value: float | np.float32) -> NDArray[Any]:
    return np.full(WIDE, value, np.float32)


def load_wide(values: NDArray[Any], first: int) -> NDArray[Any]:
    return values[first : first + WIDE].copy()


def store(values: NDArray[Any], first: int, lanes: NDArray[Any]) -> None:
    values[first : first + len(lanes)] = lanes


def larger(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.where(a > b, a, b))


def root(lanes: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.sqrt(lanes))


def highest(lanes: NDArray[Any]) -> np.float32:
    return np.float32(lanes.max())
