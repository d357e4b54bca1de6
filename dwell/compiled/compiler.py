"""Turn a kernel into object code with numba. `dwell.compiled` imports this only when its cache misses."""

import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.errors import NumbaError
from numba.extending import intrinsic, register_jitable
from numba.np.arrayobj import populate_array

from dwell.compiled import lane_lowering
from dwell.compiled.fingerprint import Fingerprint
from dwell.compiled.kernels import BOUNDS_VARIABLE
from dwell.errors import DwellError

# No reference counts, no division checks, and sums may be reordered so that they vectorise.
OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "forceinline": True,
    "boundscheck": bool(os.environ.get(BOUNDS_VARIABLE)),
}
SIGNATURE = types.int64(types.CPointer(types.int64), types.CPointer(types.float64))
# In machine words, where numpy's PyArrayObject has the addresses of its data and its shape. numpy's ABI fixes these.
_DATA_FIELD = object.__basicsize__ // 8
_SHAPE_FIELD = _DATA_FIELD + 2
_UNWRAPPED: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_jit = numba.njit(**_UNWRAPPED)
_registered: dict[Any, str] = {}  # Helpers, with their fingerprints at the time.
lane_lowering.register()


@intrinsic
def _view(typing_context: Any, address: Any, kind: Any) -> Any:
    """The numpy array object at this address, without a count of references."""
    array_type = kind.instance_type

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def word(pointer: Any, index: int) -> Any:
            words = builder.inttoptr(pointer, cgutils.intp_t.as_pointer())
            return builder.load(builder.gep(words, [cgutils.intp_t(index)]))

        array = context.make_array(array_type)(context, builder)
        lengths = [word(word(values[0], _SHAPE_FIELD), axis) for axis in range(array_type.ndim)]
        strides = [context.get_constant(types.intp, context.get_abi_sizeof(array.data.type.pointee))]
        for length in reversed(lengths[1:]):
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.inttoptr(word(values[0], _DATA_FIELD), array.data.type)
        populate_array(array, data, lengths, strides, strides[-1], None)
        return array._getvalue()

    return array_type(address, kind), generate


def _rebuild(layout: tuple[Any, ...], word: Iterator[int], number: Iterator[int], names: dict[str, Any]) -> str:
    """Source text that makes the kernel's arguments again from their machine words."""

    def named(value: Any) -> str:
        name = f"constant{len(names)}"
        names[name] = value
        return name

    parts = []
    for kind, *details in layout:
        if kind == "array":
            array_type = types.Array(numba.from_dtype(details[0]), details[1], "C")
            parts.append(f"view(integers[{next(word)}], {named(array_type)})")
        elif kind == "tuple":
            parts.append(f"{named(details[0])}({_rebuild(details[1], word, number, names)})")
        elif kind == "function":
            parts.append(named(_jit(details[0])))
        elif kind == "fixed":
            parts.append(f"int64({details[0]})")
        elif kind == "float":
            parts.append(f"float32(floats[{next(number)}])")
        else:
            parts.append(f"integers[{next(word)}]")
    return ", ".join(parts)


def _entry_function(reached: Fingerprint, layout: tuple[Any, ...]) -> Any:
    """It takes the arguments' machine words, and calls the first function `reached`."""
    functions = reached.functions
    for function in reached.called:
        if function not in _registered:
            register_jitable(no_cfunc_wrapper=True, **OPTIONS)(function)
        # numba keeps what it once compiled for a helper, and would put the old values into the new code.
        now = Fingerprint([function]).text
        if _registered.setdefault(function, now) != now:
            cause = f"a value that the helper {function.__qualname__} reads has changed since it was compiled"
            raise DwellError(f"{cause}. Pass the value in the rule's tables, or start Python again.")
    names: dict[str, Any] = {"view": _view, "float32": np.float32, "int64": np.int64, "run": _jit(functions[0])}
    call = f"run({_rebuild(layout, itertools.count(), itertools.count(), names)})"
    body = f"{call}; return 0" if functions[0].__annotations__.get("return") is None else f"return {call}"
    exec(f"def entry(integers, floats): {body}", names)
    return names["entry"]


def compile_checked(reached: Fingerprint, layout: tuple[Any, ...]) -> Callable[[bytes, bytes], int]:
    """It runs through numba's own dispatcher, which can raise."""
    compiled = numba.njit(**OPTIONS)(_entry_function(reached, layout))
    return lambda words, numbers: int(compiled(np.frombuffer(words, np.int64), np.frombuffer(numbers, np.float64)))


def compile_object(reached: Fingerprint, layout: tuple[Any, ...], machine: Any, entry: str) -> bytes:
    """Object code in which `entry` calls the first function `reached`, and which needs only the C library."""
    functions = reached.functions
    try:
        compiled = numba.cfunc(SIGNATURE, **OPTIONS)(_entry_function(reached, layout))
    except NumbaError as error:
        remedy = "It may use only numbers, arrays, tuples and other @helper functions"
        raise DwellError(f"{functions[0].__name__} or its dwell rule cannot be compiled. {remedy}:\n{error}") from None
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name == compiled.native_name:
            symbol.name = entry
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    if needs := [symbol.name for symbol in module.functions if symbol.name.startswith(("numba_", "NRT_", "Py"))]:
        raise TypeError(f"{functions[0].__name__} may raise or allocate, which a kernel must not: {needs}")
    if folder := os.environ.get("DWELL_ASSEMBLY"):
        Path(folder, f"{functions[0].__name__}.s").write_text(machine.emit_assembly(module), encoding="utf-8")
    return bytes(machine.emit_object(module))
