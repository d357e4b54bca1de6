"""What is known of each job that a run gave to a scheduler. A scheduler forgets a job soon after it ends."""

import json
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

FOLDER = Path(".snakemake/dwell-jobs")
_DONE = re.compile(rb"^done: [\d.]+ CPU s", re.MULTILINE)
_FAILED = re.compile(rb"^(\S+\.py: )?error: |^Traceback \(most recent", re.MULTILINE)
_JOB_ID = re.compile(r"\w[\w.@:\[\]-]*")  # Never a flag of the scheduler's commands.
_TAIL_BYTES = 1 << 16


class JobRecord(NamedTuple):
    job: str  # The scheduler's id for it.
    log: str
    latency_seconds: float  # By which this host may see a node's files late.
    is_slurms: bool = False

    def write(self) -> None:
        FOLDER.mkdir(exist_ok=True)
        record_path(self.job).write_text(json.dumps(self._asdict()), "ascii")

    def outcome(self) -> str | None:
        """`success` or `failed`, once the stage's log says."""
        try:
            with open(self.log, "rb") as log:
                log.seek(max(Path(self.log).stat().st_size - _TAIL_BYTES, 0))
                tail = log.read()
        except OSError:
            return None
        if _DONE.search(tail):
            return "success"
        return "failed" if _FAILED.search(tail) else None


def record_path(job: str) -> Path:
    return FOLDER / f"{quote(job, safe='')}.json"


def read_record(path: Path) -> JobRecord | None:
    try:
        stored = json.loads(path.read_bytes())
        record = JobRecord(*(stored[name] for name in JobRecord._fields))
        return record if _JOB_ID.fullmatch(record.job) and isinstance(record.log, str) else None
    except (OSError, ValueError, TypeError, KeyError):
        return None
