"""A data directory whose transcripts a model has made, with its confidence in each word."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from dwell.arrays import Array, floats
from dwell.io.annotations.timed import Interval
from dwell.io.files.tables import read_json_rows, write_json_rows

TABLE = "utt2confidences"
KEY_PREFIX = "model-labelled-"
# A frame's weight is its word's confidence to this power. A wrong word does more harm than a right one does good.
CONFIDENCE_POWER = 2.0


def write_confidences(folder: Path, words: Mapping[str, Sequence[Interval]]) -> None:
    """The times count from each utterance's start."""
    rows = {key: [(word.label, word.start, word.end, word.confidence) for word in each] for key, each in words.items()}
    write_json_rows(folder / TABLE, rows)


def read_confidences(folder: Path) -> dict[str, list[Interval]]:
    return {key: [Interval(*word) for word in row] for key, row in read_json_rows(folder / TABLE).items()}


def frame_weights(words: Sequence[Interval], frames: int, shift_seconds: float) -> Array:
    """Between two words, the weight goes from the one's to the other's."""
    edges = [edge for word in words for edge in (word.start, word.end)]
    confidences = np.repeat([word.confidence or 0.0 for word in words], 2)
    return floats(np.interp((np.arange(frames) + 0.5) * shift_seconds, edges, confidences) ** CONFIDENCE_POWER)
