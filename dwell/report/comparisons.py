"""For the report: which differences between systems are real, the systems of each sweep, and a system's calibration."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dwell.io.files.tables import read_json
from dwell.report.results import Row
from dwell.scoring.blocks import Blocks
from dwell.scoring.calibration import ConfidenceBin
from dwell.scoring.comparison import Comparison


class Verdict(NamedTuple):
    system: str
    error_rate: float
    against_first: Comparison | None
    beats: list[str]  # The systems that make more errors, by more than chance.


def _blocks(work: Path, row: Row) -> Blocks | None:
    """None for a result of an older version."""
    saved = read_json((work / row["hypotheses"]).with_name("scores.json")).get("blocks")
    return saved and Blocks(**saved)


def _verdicts(work: Path, rows: Sequence[Row]) -> Iterator[Verdict]:
    """Only those can be compared that were scored on the first one's speech, and in its unit."""
    scored = [(row, blocks) for row in rows if (blocks := _blocks(work, row))]
    if not scored:
        return
    first_row, first = scored[0]
    errors = {
        row["system"]: blocks
        for row, blocks in scored
        if (blocks.tokens, row["unit"]) == (first.tokens, first_row["unit"])
    }
    for row in (row for row in rows if row["system"] in errors and len(errors) > 1):
        against = {name: Comparison.of(errors[row["system"]], others) for name, others in errors.items()}
        beats = [name for name, each in against.items() if each.more_errors < 0 and each.is_real]
        against_first = None if row is first_row else against[first_row["system"]]
        yield Verdict(row["system"], float(row["error_rate"]), against_first, beats)


def verdicts_by_set(work: Path, rows: Sequence[Row]) -> dict[str, list[Verdict]]:
    by_set = defaultdict(list)
    for row in rows:
        by_set[row["set"]].append(row)
    return {name: verdicts for name, own in by_set.items() if (verdicts := list(_verdicts(work, own)))}


class SweepLine(NamedTuple):
    """The systems of a sweep that differ only in its first setting, on one set."""

    label: str
    values: list[Any]
    rows: list[Row]


def sweep_lines(members: Mapping[str, Mapping[str, Any]], rows: Sequence[Row]) -> list[SweepLine]:
    """`members` has each system's swept values."""
    lines: dict[str, SweepLine] = {}
    for row in (row for row in rows if row["system"] in members):
        (_, value), *others = members[row["system"]].items()
        label = ", ".join([row["set"], *itertools.starmap("{} {}".format, others)])
        line = lines.setdefault(label, SweepLine(label, [], []))
        line.values.append(value)
        line.rows.append(row)
    return list(lines.values())


class Reliability(NamedTuple):
    bins: list[ConfidenceBin]
    error: float
    area: float | None


def reliability_of(work: Path, row: Row) -> Reliability | None:
    saved = read_json((work / row["hypotheses"]).with_name("scores.json")).get("calibration")
    return saved and Reliability([ConfidenceBin(*each) for each in saved["bins"]], saved["error"], saved["area"])
