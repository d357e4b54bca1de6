"""The names that `import dwell` offers."""

from dwell.api.model import Model, load_model
from dwell.errors import DwellError
from dwell.io.timed import Alternative, Interval, Result
from dwell.search.streaming import Boundary, SequentialDecoder

__all__ = ["Alternative", "Boundary", "DwellError", "Interval", "Model", "Result", "SequentialDecoder", "load_model"]
