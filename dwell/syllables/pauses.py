"""The long pauses of MBSDA, which need not be scored. Its automaton tells silence by the energy alone."""

import numpy as np

from dwell.arrays import Array, divide_up
from dwell.compiled import kernel

# Levels in dB. Silence lies just above the noise floor, and well below the peak even if nothing is silent.
ABOVE_FLOOR = 7.0
SILENCE_UNDER_PEAK = 22.0
SURELY_SILENT = 42.0
SURELY_SOUND = 20.0  # Over the floor. A quiet speaker is not skipped for a loud one, nor any speaker for a bang.
FLOOR_BLOCKS = 6  # A frame's own floor is found within so many margins of it.
FLOOR_AND_PEAK = (5, 98)  # percentiles
PAUSE_MARGIN_SECONDS = 0.25  # Of a long pause that is skipped, this much is still scored at each end.


def silence_level(floor: float, peak: float) -> float:
    return min(max(floor + ABOVE_FLOOR, peak - SURELY_SILENT), peak - SILENCE_UNDER_PEAK)


def near(marked: Array, reach: int) -> Array:
    """Which frames lie within `reach` of a marked one."""
    counts = np.cumsum(np.concatenate([np.zeros(reach + 1, bool), marked, np.zeros(reach, bool)]))
    return np.asarray(counts[2 * reach + 1 :] > counts[: len(marked)])


@kernel
def _floors_around(floors: Array, around: Array) -> None:
    """The higher of the floors before and after, or else a step in the room's noise would stand out."""
    for block in range(len(floors)):
        before = after = np.inf
        for distance in range(FLOOR_BLOCKS + 1):
            before = min(before, floors[max(block - distance, 0)])
            after = min(after, floors[min(block + distance, len(floors) - 1)])
        around[block] = max(before, after)


def stands_out(levels: Array, margin: int) -> Array:
    """Which frames are well over the floor around them, as a quiet speaker's are beside a loud one's room."""
    block = max(margin, 1)
    blocks = np.full((divide_up(len(levels), block), block), np.inf)
    np.copyto(blocks.ravel()[: len(levels)], levels, where=levels > 1)
    blocks.sort(axis=1)
    around = np.empty(len(blocks))
    _floors_around(blocks[:, block // 5].copy(), around)
    return np.asarray(levels >= around.repeat(block)[: len(levels)] + SURELY_SOUND)


def outside_long_pauses(levels: Array, margin: int) -> Array:
    """The frames that are sound, or within `margin` of it."""
    audible = np.sort(levels[levels > 1])  # Digital silence is no noise floor.
    if not len(audible):
        return np.arange(len(levels))
    floor, peak = (float(audible[len(audible) * share // 100]) for share in FLOOR_AND_PEAK)
    least_sound = min(silence_level(floor, peak), floor + SURELY_SOUND)
    return np.flatnonzero(near((levels >= least_sound) | stands_out(levels, margin), margin))
