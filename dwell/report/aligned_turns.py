"""What is kept of an aligned utterance to write its files, and the table in which a shard hands that on."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from dwell.alignment.phone_rows import PhoneRow
from dwell.io.annotations.timed import TIERS, Doubt, Interval, Result
from dwell.io.files.tables import read_json_rows, read_table, write_json_rows, write_table

TABLE = "aligned"
SKIPPED = "skipped.txt"


class AlignedTurn(NamedTuple):
    result: Result  # With the words as they were written, on the utterance's own clock.
    speakers: list[str]  # Of each word.
    phone_rows: list[PhoneRow]
    channel: int | None
    misplaced_share: float
    failure: str  # Why it is to be corrected, if it has failed.
    lost_corrections: list[tuple[float, str]]  # Each with its start.


class Outcomes(NamedTuple):
    turns: Mapping[str, AlignedTurn]
    skipped: Mapping[str, str]


def write_outcomes(folder: Path, outcomes: Outcomes) -> None:
    rows = {key: turn._asdict() | {"result": asdict(turn.result)} for key, turn in outcomes.turns.items()}
    write_json_rows(folder / TABLE, rows)
    write_table(folder / SKIPPED, outcomes.skipped)


def _turn_from(row: dict[str, Any]) -> AlignedTurn:
    saved = row["result"]
    tiers: dict[str, Any] = {tier: [Interval(**item) for item in saved[tier]] for tier in (*TIERS, "untranscribed")}
    result = Result(saved["duration"], **tiers, doubts=[Doubt(**doubt) for doubt in saved["doubts"]])
    return AlignedTurn(**row)._replace(result=result, phone_rows=list(map(PhoneRow._make, row["phone_rows"])))


def read_outcomes(folders: Iterable[Path]) -> Outcomes:
    turns: dict[str, AlignedTurn] = {}
    skipped: dict[str, str] = {}
    for folder in folders:
        turns |= {key: _turn_from(row) for key, row in read_json_rows(folder / TABLE).items()}
        skipped |= read_table(folder / SKIPPED)
    return Outcomes(dict(sorted(turns.items())), skipped)
