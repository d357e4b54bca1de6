"""Run numba kernels from a cache of machine code, without importing numba.

Importing numba and opening its own cache costs each process about a second. Here numba is imported only to
compile. Later runs load the object code and call it through ctypes, which frees the GIL.

A kernel allocates nothing and raises nothing. It takes C-contiguous arrays, numbers, `@helper` functions and
named tuples of those, and returns an integer or None.
"""

from dwell.compiled.kernels import Fixed, helper, kernel, packed

__all__ = ["Fixed", "helper", "kernel", "packed"]
