"""One run at a time in a work directory."""

import fcntl
import os
import shutil
import sys
from pathlib import Path
from typing import Any

from dwell.errors import DwellError
from dwell.messages import TRAIN, typed_command
from dwell.processes import RUN_VARIABLE, this_process

LOCK = Path(".dwell.lock")
SNAKEMAKES_LOCKS = Path(".snakemake/locks")
_held: list[Any] = []


def _snakemake_has_a_lock() -> bool:
    return any(SNAKEMAKES_LOCKS.glob("[!.]*.lock"))


def lock_work_directory() -> None:
    """The system frees this lock when its holder dies, however it dies. Snakemake's own lock is then stale."""
    file = open(LOCK, "a+", encoding="utf-8")  # noqa: SIM115 (held until the process ends)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.seek(0)
        other = "give the model another name" if typed_command() == TRAIN else "use another --directory"
        raise DwellError(
            f"another run ({file.read()}) holds the lock on {Path.cwd()}. Wait for it, or {other}."
        ) from None
    except OSError:
        return  # This file system has no locks, so Snakemake's own has to do.
    _held.append(file)
    os.environ[RUN_VARIABLE] = this_process()
    file.seek(0)
    holder = file.read()
    # Some file systems keep each node's locks apart. A run on another host may then be alive, for all we can see.
    if holder.rpartition(":")[0] == os.uname().nodename:
        shutil.rmtree(SNAKEMAKES_LOCKS, ignore_errors=True)
    if not _snakemake_has_a_lock():
        sign_lock()
        return
    remedy = (
        f"remove {SNAKEMAKES_LOCKS.absolute()}" if typed_command() == TRAIN else "give the same command with --unlock"
    )
    cause = f"another run ({holder or 'unknown'}) holds the lock on {Path.cwd()}"
    print(f"{cause}. If it is no longer running, {remedy}.", file=sys.stderr)


def sign_lock() -> None:
    for file in _held:
        file.truncate(0)
        file.write(os.environ[RUN_VARIABLE])
        file.flush()
        os.fsync(file.fileno())  # Other nodes read it.


def refuse_job_of_another_run() -> None:
    """A job may start long after the run that submitted it has died, and another has taken its place."""
    holder = LOCK.read_text("utf-8") if LOCK.exists() else ""
    if holder and os.environ.get(RUN_VARIABLE, holder) != holder:
        raise DwellError(f"another run ({holder}) has taken over {Path.cwd()}, so this job does not start.")
