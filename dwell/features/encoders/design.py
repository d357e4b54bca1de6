"""An encoder's sizes, and the two things in which families of encoders differ: their input and their stem."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from dwell.arrays import Array

if TYPE_CHECKING:
    from dwell.features.encoders.checkpoint import Checkpoint
    from dwell.features.encoders.onnx_graph import GraphBuilder

SAMPLE_RATE = 16000
HIDDEN_SHIFT = 320  # Samples from one hidden frame to the next.
# Names in the graph. The last three say which hidden frames are merged.
INPUT = "input"
GROUP_INPUTS = ("first_of_group", "last_of_group", "group_of_frame")
Weights = dict[str, Array]


@dataclass(frozen=True, kw_only=True)
class EncoderDesign(ABC):
    """A stem turns audio into hidden frames, and transformer layers follow. The fields are saved as JSON."""

    family: ClassVar[str]
    first_centre: ClassVar[int]  # The sample in the middle of the first hidden frame.
    has_outlying_frames: ClassVar[bool] = False  # So loud that 8 bits on one scale would leave nothing of the others.
    # Our name for each part of a transformer layer, and its name in a checkpoint.
    layer_parts: ClassVar[Mapping[str, str]]

    width: int
    heads: int
    layers: int
    normalises_first: bool = True  # Whether a layer normalises the input of each of its halves, or else their sums.
    epsilon: float = 1e-5

    @classmethod
    @abstractmethod
    def of(cls, config: Mapping[str, Any], preprocessing: Mapping[str, Any]) -> Self:
        """From the transformers library's config.json and preprocessor_config.json."""

    @property
    def usual_layers(self) -> int:
        """How many of its layers serve a recogniser best."""
        return self.layers

    @property
    def layers_for_a_new_language(self) -> int:
        """Likewise, for a language that it has hardly heard."""
        return self.usual_layers

    @property
    def unmerged_layers(self) -> int:
        """So many see every frame. Later layers vary slowly enough to take frames that are merged."""
        return max(self.layers // 3, 1)

    @abstractmethod
    def hidden_count(self, samples: int) -> int:
        """The number of hidden frames in a window."""

    @abstractmethod
    def stem_weights(self, checkpoint: "Checkpoint") -> Weights: ...

    @abstractmethod
    def network_input(self, samples: Array) -> Array:
        """For one window. The samples are on a scale of -1 to 1, with their speech at the standard level."""

    @abstractmethod
    def add_stem(self, graph: "GraphBuilder", given: str) -> str:
        """From the network's input, 1 by channels by time, to hidden frames, 1 by time by width."""
