"""Digital silence: what an editor, a noise gate or a late sound track leaves. It is no sound that a room makes."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats
from dwell.compiled import kernel
from dwell.compiled.lanes import LANES, highest, larger, load, spread

SILENT_SPAN = 2.0  # Peak to peak, in 16-bit steps: nothing but a recorder's own dither.
SHARE_OF_LOUDEST = 0.002  # In very quiet audio the span is this share of the widest one, so that speech stays.
BLOCK_SECONDS = 0.01
LEAST_SECONDS = 0.25
LEAST_SOUND_SECONDS = 0.1


class Gap(NamedTuple):
    """Silence that was cut out."""

    at: float  # In what remains.
    seconds: float


@kernel
def _peak_to_peak(blocks: Array, spans: Array) -> None:
    """NumPy takes five times as long over so many short rows."""
    for index in range(len(blocks)):
        block = blocks[index]
        top = spread(block[0])
        negated_bottom = spread(-block[0])
        for first in range(0, len(block), LANES):
            values = load(block, min(first, len(block) - LANES))
            top = larger(top, values)
            negated_bottom = larger(negated_bottom, 0.0 - values)
        spans[index] = highest(top) + highest(negated_bottom)


def silent_spans(samples: Array, rate: int) -> list[tuple[int, int]]:
    """Each one's first sample, and the one after its last. None if there is hardly anything else."""
    size = round(BLOCK_SECONDS * rate)
    if len(samples) < (LEAST_SECONDS + LEAST_SOUND_SECONDS) * rate:
        return []
    spans = np.empty(len(samples) // size, np.float32)
    _peak_to_peak(floats(samples[: len(spans) * size]).reshape(-1, size), spans)
    silent = spans <= min(SILENT_SPAN, SHARE_OF_LOUDEST * spans.max())
    if not silent.any() or (~silent).sum() * BLOCK_SECONDS < LEAST_SOUND_SECONDS:
        return []
    edges = (size * np.flatnonzero(np.diff(silent, prepend=False, append=False))).tolist()
    runs = zip(edges[::2], edges[1::2], strict=True)
    long_runs = [(first, last) for first, last in runs if last - first >= LEAST_SECONDS * rate]
    return [(first, len(samples) if len(samples) - last < size else last) for first, last in long_runs]


def without_silence(samples: Array, rate: int) -> tuple[Array, list[Gap]]:
    if not (spans := silent_spans(samples, rate)):
        return samples, []
    parts = []
    gaps = []
    reached = 0
    kept = 0
    for first, last in spans:
        parts.append(samples[reached:first])
        kept += first - reached
        gaps.append(Gap(kept / rate, (last - first) / rate))
        reached = last
    return np.concatenate([*parts, samples[reached:]]), gaps
