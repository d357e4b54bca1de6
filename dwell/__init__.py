"""Dwell: syllable- and duration-aware speech recognition. The names below are the public API."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dwell.api.public import (
        Alternative,
        Boundary,
        Doubt,
        DwellError,
        Interval,
        Line,
        LiveRecogniser,
        Model,
        Result,
        SequentialDecoder,
        load_model,
    )

__version__ = "0.1.0"
__all__ = [
    "Alternative",
    "Boundary",
    "Doubt",
    "DwellError",
    "Interval",
    "Line",
    "LiveRecogniser",
    "Model",
    "Result",
    "SequentialDecoder",
    "load_model",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `dwell --help` and small stages start at once."""
    if name not in __all__:
        raise AttributeError(f"module 'dwell' has no attribute {name!r}")
    import importlib

    return getattr(importlib.import_module("dwell.api.public"), name)
