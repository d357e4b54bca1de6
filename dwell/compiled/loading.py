"""Put a kernel's object code into memory, ready to call."""

import functools
from typing import Any

from dwell.compiled.host import target_machine


@functools.cache
def _engine() -> Any:
    """It owns the memory that the kernels' code lives in."""
    import llvmlite.binding as llvm

    machine = target_machine()
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


def load(code: bytes, entry: str) -> int:
    """The address of the function `entry`, whose name no other kernel may have."""
    import llvmlite.binding as llvm

    _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
    _engine().finalize_object()
    return int(_engine().get_function_address(entry))
