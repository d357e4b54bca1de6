"""The names that `import dwell` offers."""

from dwell.alignment.streaming import Boundary, SequentialDecoder
from dwell.api.model import Model, load_model
from dwell.errors import DwellError
from dwell.io.annotations.timed import Alternative, Doubt, Interval, Result
from dwell.recognition.live.lines import Line, LiveRecogniser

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
