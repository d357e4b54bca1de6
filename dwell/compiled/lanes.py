"""Eight float32 values that a kernel keeps in one vector register.

LLVM will not vectorise so short a loop by itself. These definitions say what the operations mean, and
`dwell.compiled.lane_lowering` compiles them. Lanes also add, subtract, multiply and divide, with each other or a
number.
"""

import numpy as np

from dwell.arrays import Array

LANES = 8


def spread(value: float | np.float32) -> Array:
    return np.full(LANES, value, np.float32)


def load(values: Array, first: int) -> Array:
    return values[first : first + LANES].copy()


def store(values: Array, first: int, lanes: Array) -> None:
    values[first : first + LANES] = lanes


def larger(a: Array, b: Array) -> Array:
    return np.asarray(np.where(a > b, a, b))


def root(lanes: Array) -> Array:
    return np.asarray(np.sqrt(lanes))
