"""Tell Snakemake how a job of SGE or PBS stands: `python -m dwell.workflow.job_status JOB`.

A scheduler forgets a job soon after it ends, however it ended. Such a job is reported as a success: Snakemake then
looks for its outputs, which appear whole or not at all, and submits it again if they are missing.
"""

import re
import subprocess
import sys

_FORGOTTEN = re.compile(r"not exist|unknown job|has finished|no such job", re.IGNORECASE)
_PBS_ENDED = {"C", "F"}


def _ask(*command: str) -> tuple[int, str]:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
    return done.returncode, done.stdout


def job_status(job: str) -> str:
    number = job.split(".")[0]  # PBS adds its server's name.
    failed, listing = _ask("qstat")
    for fields in map(str.split, listing.splitlines()):
        if fields and fields[0].split(".")[0] == number:
            state = fields[4] if len(fields) > 4 else fields[-1]
            if re.fullmatch(r"E\w*qw", state):  # SGE would hold it for ever.
                _ask("qdel", job)
                return "failed"
            return "success" if state in _PBS_ENDED else "running"
    # The listing may lag behind a submission, or the scheduler may be out of reach for a while.
    unknown, details = _ask("qstat", "-j", job)
    if not unknown and number in details and not _FORGOTTEN.search(details):
        return "running"
    return "running" if failed and not _FORGOTTEN.search(details) else "success"


if __name__ == "__main__":
    try:
        print(job_status(sys.argv[1]))
    except FileNotFoundError as error:
        sys.exit(f"error: {error.filename} is not installed. Fit the cluster profile to your scheduler.")
