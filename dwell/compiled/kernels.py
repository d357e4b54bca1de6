"""Call kernels: pack their arguments, and load or compile their machine code."""

import ctypes
import functools
import hashlib
import importlib.util
import struct
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from dwell.compiled.cache import read_cached, write_cached
from dwell.compiled.fingerprint import Fingerprint
from dwell.compiled.versions import check_numba

Function = TypeVar("Function", bound=Callable[..., Any])
ENTRY = "dwell_entry"
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_char_p)
_NO_BYTES = ctypes.c_char * 0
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


def _address(values: Any) -> int:
    try:
        return ctypes.addressof(_NO_BYTES.from_buffer(values))  # Thrice as quick, but only for what can be written to.
    except (TypeError, ValueError):
        return int(values.ctypes.data)


def _flatten(values: tuple[Any, ...], words: list[int]) -> tuple[Any, ...]:
    """Append each value's machine words to `words`, and return the values' types."""
    layout: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("kernels take C-contiguous arrays")
            words.append(value.ctypes.data if value.dtype.names else _address(value))
            words.extend(value.shape)
            layout.append(("array", value.dtype, value.ndim))
        elif isinstance(value, tuple):
            layout.append(("tuple", type(value), _flatten(value, words)))
        elif isinstance(value, _FLOATS):
            words.extend(struct.unpack("q", struct.pack("d", value)))
            layout.append(("float",))
        elif isinstance(value, FunctionType):
            # With its fingerprint, since a program may change what it reads between two calls.
            reads = value.__code__.co_names or value.__closure__ or value.__defaults__ or value.__kwdefaults__
            layout.append(("function", value, Fingerprint([value]).text if reads else ""))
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


@functools.cache
def _compiler_digest() -> bytes:
    """A digest of our compiler and of numba's version, read from its file because importing it takes too long."""
    numba = importlib.util.find_spec("numba")
    files = [Path(__file__).with_name(name) for name in ("compiler.py", "lane_lowering.py")]
    files += [Path(numba.origin).with_name("_version.py")] if numba and numba.origin else []
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.exists())).digest()


@functools.cache
def host_cpu() -> tuple[str, str]:
    """Its name and its features, as LLVM has them."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _load(function: Any, layout: tuple[Any, ...]) -> Callable[..., int]:
    import llvmlite
    import llvmlite.binding as llvm

    cpu, features = host_cpu()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=cpu, features=features, opt=3, jit=True
    )
    reached = Fingerprint([function, *_passed_functions(layout)])
    # The CPU is part of the name, so unlike nodes can share one cache folder.
    digest = hashlib.sha256(f"{llvmlite.__version__}{cpu}{features}{reached.text}{_describe(layout)}".encode())
    digest.update(_compiler_digest())
    name = f"{function.__name__}-{digest.hexdigest()[:24]}.o"
    if (code := read_cached(name)) is None:
        import numba

        check_numba(numba.__version__)
        from dwell.compiled.compiler import compile_object

        code = compile_object(reached, layout, machine, ENTRY)
        write_cached(name, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return cast(Callable[..., int], _SIGNATURE(engine.get_function_address(ENTRY)))
