"""Call kernels: pack their arguments, and load or compile their machine code."""

import ctypes
import functools
import hashlib
import struct
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from dwell.compiled.cache import cache_folder, read_cached, write_cached
from dwell.compiled.versions import check_numba

Function = TypeVar("Function", bound=Callable[..., Any])
ENTRY = "dwell_entry"
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_char_p)
_FLOATS = (float, np.floating)
_loading = threading.Lock()
_engines: list[Any] = []  # Each owns the memory that a kernel's code lives in.


def helper(function: Function) -> Function:
    """Mark a function that kernels call. It is inlined there, and stays plain Python elsewhere."""
    function.__dict__["is_helper"] = True
    return function


class Fixed(int):
    """An argument whose value is compiled in, so that the branches it rules out cost nothing."""


def kernel(function: Function) -> Function:
    """Compile a function on first use, once for each combination of argument types."""
    versions: dict[Any, Callable[..., int]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> int:
        words: list[int] = []
        layout = _flatten(arguments, words)
        if layout not in versions:
            with _loading:
                if layout not in versions:
                    versions[layout] = _load(function, layout)
        packed = struct.pack(f"{len(words)}q", *words)
        return versions[layout](packed, packed, packed)

    return cast(Function, call)


def _flatten(values: tuple[Any, ...], words: list[int]) -> tuple[Any, ...]:
    """Append each value's machine words to `words`, and return the values' types."""
    layout: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("kernels take C-contiguous arrays")
            words.append(value.ctypes.data)
            words.extend(value.shape)
            layout.append(("array", value.dtype, value.ndim))
        elif isinstance(value, tuple):
            layout.append(("tuple", type(value), _flatten(value, words)))
        elif isinstance(value, _FLOATS):
            words.extend(struct.unpack("q", struct.pack("d", value)))
            layout.append(("float",))
        elif isinstance(value, FunctionType):
            layout.append(("function", value))
        elif isinstance(value, Fixed):
            layout.append(("fixed", int(value)))
        else:
            words.append(int(value))
            layout.append(("int",))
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


def _dependencies(roots: list[Any]) -> tuple[list[Any], list[str]]:
    """The functions that `roots` can reach, and the constants that they read."""
    functions, constants = list(roots), []
    for function in functions:
        for name in function.__code__.co_names:
            value = function.__globals__.get(name)
            if getattr(value, "is_helper", False) and value not in functions:
                functions.append(value)
            elif isinstance(value, int | float | np.generic):
                constants.append(f"{name}={value!r}")
            elif isinstance(value, type):
                constants.append(f"{name}{getattr(value, '_fields', '')}")
    return functions, constants


def _load(function: Any, layout: tuple[Any, ...]) -> Callable[..., int]:
    import llvmlite
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=cpu, features=features, opt=3, jit=True
    )
    functions, constants = _dependencies([function, *_passed_functions(layout)])
    # The CPU is part of the name, so unlike nodes can share one cache folder.
    digest = hashlib.sha256(f"{llvmlite.__version__}{cpu}{features}{constants}{_describe(layout)}".encode())
    for body in (each.__code__ for each in functions):
        digest.update(body.co_code + repr((body.co_name, body.co_consts, body.co_names, body.co_varnames)).encode())
    for name in ("compiler.py", "lane_lowering.py"):
        digest.update(Path(__file__).with_name(name).read_bytes())
    path = cache_folder() / f"{function.__name__}-{digest.hexdigest()[:24]}.o"
    code = read_cached(path)
    if code is None:
        import numba

        check_numba(numba.__version__)
        from dwell.compiled.compiler import compile_object

        code = compile_object(functions, layout, machine, ENTRY)
        write_cached(path, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return cast(Callable[..., int], _SIGNATURE(engine.get_function_address(ENTRY)))
