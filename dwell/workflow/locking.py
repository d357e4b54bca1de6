"""One run at a time in a work directory."""

import fcntl
import os
import shutil
import socket
import sys
from pathlib import Path
from typing import Any

from dwell.cli.process import RUN_VARIABLE
from dwell.errors import DwellError

SNAKEMAKES_LOCKS = Path(".snakemake/locks")
_held: list[Any] = []


def lock_work_directory() -> None:
    """The system frees this lock when its holder dies, however it dies. Snakemake's own lock is then stale."""
    file = open(".dwell.lock", "a+", encoding="utf-8")  # noqa: SIM115 (held until the process ends)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.seek(0)
        raise DwellError(
            f"another run ({file.read()}) holds the lock on {Path.cwd()}. Wait for it, or use another --directory."
        ) from None
    except OSError:
        return  # This file system has no locks, so Snakemake's own has to do.
    _held.append(file)
    os.environ[RUN_VARIABLE] = f"{socket.gethostname()}:{os.getpid()}"
    file.seek(0)
    holder = file.read()
    # Some file systems keep each node's locks apart. A run on another host may then be alive, for all we can see.
    if holder.rpartition(":")[0] == socket.gethostname():
        shutil.rmtree(SNAKEMAKES_LOCKS, ignore_errors=True)
    if any(SNAKEMAKES_LOCKS.glob("*")):
        advice = "If it is no longer running, give the same command with --unlock"
        print(f"another run ({holder or 'unknown'}) holds the lock on {Path.cwd()}. {advice}.", file=sys.stderr)
    else:
        sign_lock()


def sign_lock() -> None:
    for file in _held:
        file.truncate(0)
        file.write(os.environ[RUN_VARIABLE])
        file.flush()
