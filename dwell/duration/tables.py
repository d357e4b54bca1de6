"""Dwell statistics as tables for people to read. All durations are in frames."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dwell.duration.observations import COVERAGES, Observations
from dwell.duration.prediction import predict_states
from dwell.duration.statistics import LONGEST, DwellStatistics
from dwell.io.files.tables import write_tsv
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL, PLACES

METHODS = ("first", "eq3", "eq2")
FACTORS = ("identity", "left", "position", "right")
SHOWN_COVERAGE = 0.9
SAMPLE_UNITS = 300


def write_readable(folder: Path, statistics: DwellStatistics, names: Sequence[str]) -> None:
    model = statistics.prediction
    dwells = np.pad(statistics.dwells.sum(axis=(0, 1)), (LONGEST, 0))
    counts = zip(range(-LONGEST, LONGEST + 1), dwells, *statistics.changes, strict=True)
    write_tsv(
        folder / "histograms.tsv", ["frames", "sdd", "dsdd_lst", "dsdd_avg"], (row for row in counts if any(row[1:]))
    )
    kinds = [f"{kind}_{end}" for kind in ("sdd", "first_state", "dsdd_lst", "dsdd_avg") for end in ("min", "max")]
    ranges = (
        [
            c,
            *statistics.overall_range(c),
            *statistics.first_range(c),
            *statistics.change_range(c, False),
            *statistics.change_range(c, True),
        ]
        for c in COVERAGES
    )
    write_tsv(folder / "ranges.tsv", ["coverage", *kinds], ranges)
    factors: list[list[object]] = [
        ["weight_eq2", *model.length_weights.round(3)],
        ["weight_eq3", *model.history_weights.round(3), None],
    ]
    factors += [
        [name, *model.factors[label, :2].round(2), None, model.factors[label, 3].round(2)]
        for label, name in enumerate(names)
    ]
    factors += [[f"place_{place}", None, None, model.factors[place, 2].round(2), None] for place in range(PLACES)]
    write_tsv(folder / "factors.tsv", ["value", *FACTORS], factors)
    fits = np.stack([model.slopes, model.intercepts, model.thresholds_at(SHOWN_COVERAGE)], axis=-1).round(3)
    header = ["unit", "state", "count", *(f"{method}_{term}" for method in METHODS for term in ("a", "b", "e90"))]
    rows = (
        [names[label], state + 1, statistics.dwells[label, state].sum(), *fits[:, label, state].ravel()]
        for label in range(FIRST_SPEECH_LABEL, len(names))
        for state in range(statistics.shape[1])
    )
    write_tsv(folder / "prediction.tsv", header, rows)


def write_sample(folder: Path, statistics: DwellStatistics, seen: Observations) -> None:
    """Some predicted dwells beside the observed ones, for plotting."""
    predicted = predict_states(statistics.prediction, seen, known_length=False)[0]
    stride = len(seen.dwells) // SAMPLE_UNITS + 1
    write_tsv(
        folder / "sample.tsv",
        ["predicted", "observed"],
        zip(predicted[::stride].ravel().round(2), seen.dwells[::stride].ravel(), strict=True),
    )
