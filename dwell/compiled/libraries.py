"""Keep numba from making machine code that is never run, which takes a fifth of a kernel's compile time.

numba makes a *library* of every function: LLVM code, and machine code of that. Dwell needs only the first.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target


class _LinkOnlyLibrary(JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        self._finalized = True


@contextmanager
def without_machine_code(names: Collection[str]) -> Iterator[None]:
    """For the functions of these qualified names. All others, such as a program's own, are compiled as usual."""
    codegen = cpu_target.target_context.codegen()

    def create_library(name: str, **options: Any) -> Any:
        kind = _LinkOnlyLibrary if name in names else JITCodeLibrary
        return kind(codegen, name, **options)

    def set_environment(name: str, environment: Any) -> None:
        if codegen._engine.is_symbol_defined(name):  # Without machine code there is no memory to put it in.
            type(codegen).set_env(codegen, name, environment)

    with global_compiler_lock:
        codegen.create_library = create_library
        codegen.set_env = set_environment
        try:
            yield
        finally:
            del codegen.create_library
            del codegen.set_env
