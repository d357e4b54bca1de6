"""A search over steps leaves each boundary on the edge of one. The scores to either side say on which frame it lies."""

import numpy as np

from dwell.arrays import Array
from dwell.graph.paths import UnitPath
from dwell.models.acoustic import AcousticModel


def with_exact_starts(path: UnitPath, model: AcousticModel, table: Array, kept: Array | None) -> UnitPath:
    """Where the later unit's score overtakes the earlier one's, if both change evenly between two steps.

    The `table` has a row for each step of the frames that were `kept`.
    """
    if len(path.symbols) < 2:
        return path
    step = model.output_step
    inner = path.starts[1:-1]
    frames = inner if kept is None else np.searchsorted(kept, inner)
    rows = np.column_stack([frames // step - 1, frames // step])
    states = path.tied_states(model.tree)
    earlier = table[rows[:, :, None], states[:-1, None]].max(axis=2)
    before, after = (table[rows, states[1:, :1]] - earlier).T
    share_of_way = np.clip(-before / np.maximum(after - before, 1e-3), 0, 1)
    shifts = np.minimum(share_of_way * step, step - 1).astype(int) - step // 2
    moved = np.minimum(inner + shifts, path.starts[-1] - 1)
    return path._replace(starts=np.concatenate([path.starts[:1], moved, path.starts[-1:]]))
