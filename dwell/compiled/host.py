"""The processor that kernels are compiled for."""

import functools
import itertools
from typing import Any

from numpy._core._multiarray_umath import __cpu_features__

_X86_FIELDS = ("vendor_id", "cpu family", "model", "stepping", "flags")


@functools.cache
def host_cpu() -> tuple[str, str]:
    """Its name and its features, as LLVM has them."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def target_machine() -> Any:
    import llvmlite.binding as llvm

    cpu, features = host_cpu()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=cpu, features=features, opt=3, jit=True)


def _as_linux_describes_it() -> dict[str, str]:
    try:
        with open("/proc/cpuinfo", encoding="ascii", errors="replace") as lines:
            pairs = [line.partition(":") for line in itertools.takewhile(str.strip, lines)]
    except OSError:
        return {}
    return {name.strip(): value.strip() for name, _, value in pairs}


@functools.cache
def host_identity() -> str:
    """It differs wherever `host_cpu` does. On x86 Linux it is found without LLVM, which is slow to import."""
    described = _as_linux_describes_it()
    if not all(field in described for field in _X86_FIELDS):
        return repr(host_cpu())
    # An emulator may offer less than Linux describes. numpy asks the processor itself.
    return repr(([described[field] for field in _X86_FIELDS], __cpu_features__))
