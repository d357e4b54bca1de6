"""Call kernels: pack their arguments, and load or compile their machine code."""

import ctypes
import functools
import hashlib
import importlib.util
import os
import struct
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from dwell.compiled.cache import read_cached, write_cached
from dwell.compiled.fingerprint import Fingerprint
from dwell.compiled.host import host_cpu, target_machine
from dwell.compiled.loading import load
from dwell.compiled.versions import check_numba

Function = TypeVar("Function", bound=Callable[..., Any])
Argument = TypeVar("Argument")
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p, ctypes.c_char_p)
BOUNDS_VARIABLE = "DWELL_CHECK_BOUNDS"  # If it is set, a kernel that leaves an array raises IndexError.
_INTEGER = ("int",)
_FLOATS = (float, np.floating)
_loading = threading.Lock()


def helper(function: Function) -> Function:
    """Mark a function that kernels call. It is inlined there, and stays plain Python elsewhere."""
    function.__dict__["is_helper"] = True
    return function


class Fixed(int):
    """An argument whose value is compiled in, so that the branches it rules out cost nothing."""


class _Packed:
    def __init__(self, value: Any) -> None:
        self.value = value  # Its arrays must stay alive.
        self.words: list[int] = []
        self.numbers: list[Any] = []
        (self.layout,) = _flatten((value,), self.words, self.numbers)


def packed(value: Argument) -> Argument:
    """To be passed to kernels many times, and to nothing else. It is taken apart only once."""
    return cast(Argument, _Packed(value))


def kernel(function: Function) -> Function:
    """Compile a function on first use, once for each combination of argument types."""
    versions: dict[Any, Callable[..., int]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> int:
        words: list[int] = []
        numbers: list[Any] = []
        layout = _flatten(arguments, words, numbers)
        if (version := versions.get(layout)) is None:
            with _loading:
                version = versions[layout] = versions.get(layout) or _load(function, layout)
        return version(struct.pack(f"{len(words)}q", *words), struct.pack(f"{len(numbers)}d", *numbers))

    return cast(Function, call)


def _flatten(values: tuple[Any, ...], words: list[int], numbers: list[Any]) -> tuple[Any, ...]:
    """Append each value to the `words` or to the real `numbers`, and return the values' types.

    A search has a hundred arguments and may take a millisecond, so the usual kinds are tested first.
    """
    layout: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("kernels take C-contiguous arrays")
            words.append(id(value))  # The kernel reads the data's address and the shape from the array object.
            layout.append(("array", value.dtype, value.ndim))
        elif type(value) is int:
            words.append(value)
            layout.append(_INTEGER)
        elif type(value) is _Packed:
            words += value.words
            numbers += value.numbers
            layout.append(value.layout)
        elif isinstance(value, tuple):
            layout.append(("tuple", type(value), _flatten(value, words, numbers)))
        elif isinstance(value, _FLOATS):
            numbers.append(value)
            layout.append(("float",))
        elif isinstance(value, FunctionType):
            # With its fingerprint, since a program may change what it reads between two calls.
            reads = value.__code__.co_names or value.__closure__ or value.__defaults__ or value.__kwdefaults__
            layout.append(("function", value, Fingerprint([value]).text if reads else ""))
        elif isinstance(value, Fixed):
            layout.append(("fixed", int(value)))
        else:
            words.append(int(value))
            layout.append(_INTEGER)
    return tuple(layout)


def _passed_functions(layout: tuple[Any, ...]) -> Iterator[Any]:
    for kind, *details in layout:
        if kind == "function":
            yield details[0]
        elif kind == "tuple":
            yield from _passed_functions(details[1])


def _describe(layout: tuple[Any, ...]) -> str:
    parts = []
    for kind, *details in layout:
        if kind == "tuple":
            details = [details[0]._fields, _describe(details[1])]
        elif kind == "function":
            details = [details[0].__qualname__]
        parts.append(f"{kind}{details}")
    return ",".join(parts)


@functools.cache
def _compiler_digest() -> bytes:
    """Of our compiler, and of numba's and llvmlite's versions. Importing those takes too long, so files are read."""
    files = [Path(__file__).with_name(name) for name in ("compiler.py", "lane_lowering.py", "host.py")]
    for package in map(importlib.util.find_spec, ("numba", "llvmlite")):
        files += [Path(package.origin).with_name("_version.py")] if package and package.origin else []
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.exists())).digest()


def _compiler() -> ModuleType:
    import numba

    check_numba(numba.__version__)
    from dwell.compiled import compiler

    return compiler


def _load(function: Any, layout: tuple[Any, ...]) -> Callable[..., int]:
    reached = Fingerprint([function, *_passed_functions(layout)])
    if os.environ.get(BOUNDS_VARIABLE):
        return cast(Callable[..., int], _compiler().compile_checked(reached, layout))
    # The CPU is part of the name, so unlike nodes can share one cache folder.
    digest = hashlib.sha256(f"{host_cpu()}{object.__basicsize__}{reached.text}{_describe(layout)}".encode())
    digest.update(_compiler_digest())
    entry = f"{function.__name__}_{digest.hexdigest()[:24]}"
    if (code := read_cached(f"{entry}.o")) is None:
        code = _compiler().compile_object(reached, layout, target_machine(), entry)
        write_cached(f"{entry}.o", code)
    return cast(Callable[..., int], _SIGNATURE(load(code, entry)))
