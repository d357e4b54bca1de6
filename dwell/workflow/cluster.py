"""A run on a cluster: what its jobs inherit, and an end to those that an earlier run left behind."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from dwell.errors import InputError, first_few
from dwell.workflow import job_records
from dwell.workflow.job_records import JobRecord, read_record
from dwell.workflow.launching import cache_environment

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMEXPR_NUM_THREADS")
_UNSAFE_IN_A_JOB_SCRIPT = re.compile(r"""["'`$\\\n]""")
SECONDS_BETWEEN_QUESTIONS = 1.0


def check_work_directory() -> None:
    """Snakemake writes its path into shell commands, and does not quote it for a shell."""
    if found := _UNSAFE_IN_A_JOB_SCRIPT.search(os.getcwd()):
        cause = f"has {found[0]!r} in its path, which Snakemake cannot pass to a scheduler"
        raise InputError(Path.cwd(), None, cause, "Name another --directory, or run on this machine")


def prepare_for_jobs() -> None:
    """A node shares the checkout and the work directory with this host, and maybe nothing else."""
    # The encoder has been fetched, into the hub's cache under this host's.
    usual_caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    os.environ.setdefault("HF_HOME", os.path.join(usual_caches, "huggingface"))
    os.environ.update(cache_environment(Path(".snakemake")))
    # For the Snakemake that each job starts. It gives the stage the threads of its rule.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))


def _answer(command: str, record: JobRecord) -> str:
    line = f"{command} {shlex.quote(record.job)}"
    return subprocess.run(line, shell=True, capture_output=True, text=True, errors="replace").stdout.strip()


def end_abandoned_jobs(profile: Any) -> None:
    """Cancel what a run that died left in the queue, and wait until it is gone. It would write this run's files.

    The commands for that are those of this run's `profile`, since the records may be someone else's.
    """
    status_command = getattr(profile, "status_cmd", None)
    cancel_command = getattr(profile, "cancel_cmd", None)

    def is_alive(record: JobRecord) -> bool:
        if record.is_slurms:  # By its directory too, since SLURM gives an old id to a new job.
            return _answer("squeue --noheader --format %Z --jobs", record) == os.getcwd()
        return status_command is not None and _answer(status_command, record) == "running"

    records = filter(None, map(read_record, sorted(job_records.FOLDER.glob("[!.]*.json"))))
    unfinished = [record._replace(latency_seconds=0) for record in records if record.outcome() is None]
    for record in unfinished:
        record.write()
    alive = [record for record in unfinished if is_alive(record) or not (record.is_slurms or status_command)]
    if alive:
        can_cancel = cancel_command or all(record.is_slurms for record in alive)
        action = "Ending the" if can_cancel else "warning: this profile cannot cancel the"
        jobs = first_few(record.job for record in alive)
        print(f"{action} jobs that an earlier run left in the queue: {jobs}", file=sys.stderr, flush=True)
    for record in alive:
        if command := "scancel" if record.is_slurms else cancel_command:
            _answer(command, record)
    while alive := list(filter(is_alive, alive)):
        time.sleep(SECONDS_BETWEEN_QUESTIONS)
    forget_jobs()


def forget_jobs() -> None:
    shutil.rmtree(job_records.FOLDER, ignore_errors=True)
