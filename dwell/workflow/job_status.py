"""Tell Snakemake how a job of SGE or PBS stands: `python -m dwell.workflow.job_status JOB`.

A job that has left the queue succeeded only if its log says so. A log that says nothing is waited for, since a
shared disk may show it late; after that, the job has vanished and is a failure.
"""

import re
import subprocess
import sys
import time

from dwell.workflow.job_records import read_record, record_path

_FORGOTTEN = re.compile(r"not exist|unknown job|has finished|no such job", re.IGNORECASE)
_PBS_ENDED = {"C", "F"}


def _ask(*command: str) -> tuple[int, str]:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
    return done.returncode, done.stdout


def _is_queued(job: str) -> bool:
    number = job.split(".")[0]  # PBS adds its server's name.
    failed, listing = _ask("qstat")
    for fields in map(str.split, listing.splitlines()):
        if fields and fields[0].split(".")[0] == number:
            state = fields[4] if len(fields) > 4 else fields[-1]
            if re.fullmatch(r"E\w*qw", state):  # SGE would hold it for ever.
                _ask("qdel", job)
                return False
            return state not in _PBS_ENDED
    # The listing may lag behind a submission, or the scheduler may be out of reach for a while.
    unknown, details = _ask("qstat", "-j", job)
    if _FORGOTTEN.search(details):
        return False
    return bool(failed or (not unknown and number in details))


def job_status(job: str) -> str:
    if _is_queued(job):
        return "running"
    if (record := read_record(record_path(job))) is None:
        return "failed"
    if outcome := record.outcome():
        return outcome
    left_the_queue = record_path(job).with_suffix(".gone")
    if not left_the_queue.exists():
        left_the_queue.write_text(str(time.time()))
    return "running" if time.time() - float(left_the_queue.read_text() or 0) < record.latency_seconds else "failed"


if __name__ == "__main__":
    try:
        print(job_status(sys.argv[1]))
    except FileNotFoundError as error:
        sys.exit(f"error: {error.filename} is not installed. Fit the cluster profile to your scheduler.")
