"""Describe everything that numba would compile into a kernel, so that the cache never serves stale code."""

import hashlib
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("numpy", "math")  # What numba makes of their names depends only on its own version.
_PLAIN_VALUES = (type(None), int, float, complex, str, bytes, np.generic, np.dtype, range, slice)


def _names(code: CodeType) -> Iterator[str]:
    """Globals and attributes, also those of inner functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


class Fingerprint:
    """`functions` are the roots and every helper that they can reach."""

    def __init__(self, roots: list[Any]) -> None:
        self.functions = list(roots)
        self.called: set[Any] = set()  # By name, as against passed as an argument.
        self._inside: list[Any] = []
        self.descriptions = {
            function: self._function(function) for function in self.functions
        }  # The list grows meanwhile.

    @property
    def text(self) -> str:
        return repr(list(self.descriptions.values()))

    def _function(self, function: Any) -> str:
        names = list(dict.fromkeys(_names(function.__code__)))
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        read = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
        defaults = function.__defaults__, *(function.__kwdefaults__ or {}).items()
        return self._value((function.__code__, *cells, *read, *defaults), names)

    def _value(self, value: Any, names: list[str]) -> str:
        """`names` are the attributes that the function may read from it."""
        if isinstance(value, Enum):
            return f"{value}={self._value(value.value, names)}"
        if isinstance(value, _PLAIN_VALUES):
            return repr(value)
        if isinstance(value, np.ndarray):
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, tuple):
            return f"{getattr(value, '_fields', '')}({','.join(self._value(item, names) for item in value)})"
        if isinstance(value, frozenset):
            return repr(sorted(self._value(item, names) for item in value))
        if isinstance(value, CodeType):
            plain = value.co_name, value.co_code, value.co_names, value.co_varnames
            return repr(plain) + self._value(value.co_consts, names)
        if getattr(value, "is_helper", False) is True:
            self.called.add(value)
            if value not in self.functions:
                self.functions.append(value)
            return f"helper {value.__qualname__} {self.functions.index(value)}"
        if isinstance(value, ModuleType) and value.__name__ in _LIBRARIES:
            return value.__name__
        if any(value is outer for outer in self._inside):
            return "..."
        self._inside.append(value)
        try:
            return self._container(value, names)
        finally:
            self._inside.pop()

    def _container(self, value: Any, names: list[str]) -> str:
        if isinstance(value, ModuleType | type):
            read = [(name, vars(value)[name]) for name in names if name in vars(value)]
            defaults = tuple(getattr(value, "_field_defaults", {}).items())
            return value.__name__ + self._value((getattr(value, "_fields", ()), defaults, *read), names)
        inner = getattr(value, "py_func", None)
        if isinstance(inner, FunctionType):  # From numba.njit.
            return self._function(inner)
        # A builtin goes by its name. numba refuses anything else, such as a list, if it is really used.
        return str(getattr(value, "__qualname__", type(value).__name__))
