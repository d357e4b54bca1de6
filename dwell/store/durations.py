"""Dwell statistics on disk."""

from pathlib import Path

import numpy as np

from dwell.checks import check_array
from dwell.duration.observations import COVERAGES
from dwell.duration.prediction import Prediction
from dwell.duration.statistics import LONGEST, DwellStatistics
from dwell.errors import made_for_another_model
from dwell.io.files.array_folders import checking, prefixed, read_arrays, under, write_arrays
from dwell.lang.lexicon.units import PLACES
from dwell.models.acoustic import AcousticModel

_OPTIONAL = ("partition_firsts", "remainders")  # Older folders lack them.


def write_statistics(folder: Path, statistics: DwellStatistics, model: AcousticModel) -> None:
    arrays = {"dwells": statistics.dwells, "changes": statistics.changes}
    arrays |= prefixed("prediction", statistics.prediction._asdict())
    for name in _OPTIONAL:
        if getattr(statistics, name) is not None:
            arrays[name] = getattr(statistics, name)
    write_arrays(folder / "durations.json", {"made_for": model.units_digest}, arrays)


def _check_statistics(statistics: DwellStatistics) -> None:
    check_array("dwells", statistics.dwells, np.integer, (None, None, LONGEST + 1), low=0)
    check_array("changes", statistics.changes, np.integer, (2, 2 * LONGEST + 1), low=0)
    labels, states = statistics.shape
    if statistics.partition_firsts is not None:
        check_array("partition_firsts", statistics.partition_firsts, np.integer, (LONGEST + 1,), low=0)
    if statistics.remainders is not None:
        check_array("remainders", statistics.remainders, np.integer, (states, LONGEST + 1), low=0)
    shapes = {
        "factors": (max(labels, PLACES), 4),
        "length_weights": (4,),
        "history_weights": (3,),
        "slopes": (3, labels, states),
        "intercepts": (3, labels, states),
        "thresholds": (3, labels, states, len(COVERAGES)),
    }
    for name, shape in shapes.items():
        check_array(name, getattr(statistics.prediction, name), np.floating, shape)


def read_statistics(folder: Path, model: AcousticModel | None = None) -> DwellStatistics:
    """Give the `model` whose search they are for."""
    manifest = folder / "durations.json"
    with checking(manifest):
        settings, arrays = read_arrays(manifest)
        statistics = DwellStatistics(
            dwells=arrays["dwells"],
            changes=arrays["changes"],
            prediction=Prediction(**under("prediction", arrays)),
            partition_firsts=arrays.get("partition_firsts"),
            remainders=arrays.get("remainders"),
        )
        _check_statistics(statistics)
    if model:
        made_for = settings.get("made_for", model.units_digest)
        if made_for != model.units_digest or statistics.shape != model.tree.roots.shape:
            raise made_for_another_model(folder)
    return statistics
