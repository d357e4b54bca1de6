"""Dwell statistics as tables for people to read. All durations are in frames."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dwell.duration.observations import COVERAGES, Observations
from dwell.duration.prediction import IDENTITY, LEFT, POSITION, RIGHT, Prediction, predict_states
from dwell.duration.statistics import LONGEST, DwellStatistics
from dwell.io.files.tables import write_tsv
from dwell.lang.lexicon.units import FIRST_SPEECH_LABEL, PLACES

METHODS = ("first", "eq3", "eq2")
FACTORS = ("identity", "left", "position", "right")
SHOWN_COVERAGE = 0.9
SAMPLE_UNITS = 300


def _write_histograms(path: Path, statistics: DwellStatistics) -> None:
    dwells = np.pad(statistics.dwells.sum(axis=(0, 1)), (LONGEST, 0))
    rows = zip(range(-LONGEST, LONGEST + 1), dwells, *statistics.changes, strict=True)
    write_tsv(path, ["frames", "sdd", "dsdd_lst", "dsdd_avg"], (row for row in rows if any(row[1:])))


def _write_ranges(path: Path, statistics: DwellStatistics) -> None:
    columns = [f"{kind}_{end}" for kind in ("sdd", "first_state", "dsdd_lst", "dsdd_avg") for end in ("min", "max")]
    rows = (
        [
            coverage,
            *statistics.overall_range(coverage),
            *statistics.first_range(coverage),
            *statistics.change_range(coverage, by_average=False),
            *statistics.change_range(coverage, by_average=True),
        ]
        for coverage in COVERAGES
    )
    write_tsv(path, ["coverage", *columns], rows)


def _write_factors(path: Path, model: Prediction, names: Sequence[str]) -> None:
    means = model.factors.round(2)
    rows: list[list[object]] = [
        ["weight_eq2", *model.length_weights.round(3)],
        ["weight_eq3", *model.history_weights.round(3), None],
    ]
    for label, name in enumerate(names):
        rows.append([name, means[label, IDENTITY], means[label, LEFT], None, means[label, RIGHT]])
    for place in range(PLACES):
        rows.append([f"place_{place}", None, None, means[place, POSITION], None])
    write_tsv(path, ["value", *FACTORS], rows)


def _write_prediction(path: Path, statistics: DwellStatistics, names: Sequence[str]) -> None:
    model = statistics.prediction
    fits = np.stack([model.slopes, model.intercepts, model.thresholds_at(SHOWN_COVERAGE)], axis=-1).round(3)
    header = ["unit", "state", "count", *(f"{method}_{term}" for method in METHODS for term in ("a", "b", "e90"))]
    rows = (
        [names[label], state + 1, statistics.dwells[label, state].sum(), *fits[:, label, state].ravel()]
        for label in range(FIRST_SPEECH_LABEL, len(names))
        for state in range(statistics.shape[1])
    )
    write_tsv(path, header, rows)


def write_readable(folder: Path, statistics: DwellStatistics, names: Sequence[str]) -> None:
    _write_histograms(folder / "histograms.tsv", statistics)
    _write_ranges(folder / "ranges.tsv", statistics)
    _write_factors(folder / "factors.tsv", statistics.prediction, names)
    _write_prediction(folder / "prediction.tsv", statistics, names)


def write_sample(folder: Path, statistics: DwellStatistics, observed: Observations) -> None:
    """Some predicted dwells beside the observed ones, for plotting."""
    predicted = predict_states(statistics.prediction, observed, known_length=False)[0]
    stride = len(observed.dwells) // SAMPLE_UNITS + 1
    write_tsv(
        folder / "sample.tsv",
        ["predicted", "observed"],
        zip(predicted[::stride].ravel().round(2), observed.dwells[::stride].ravel(), strict=True),
    )
