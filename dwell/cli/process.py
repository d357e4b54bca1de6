"""How the command and the stage scripts run as processes: logging, errors, cost and exit."""

import errno
import io
import logging
import os
import resource
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from dwell.errors import DwellError, fit_to_print
from dwell.messages import COMMAND_VARIABLE, OTHER

RUN_VARIABLE = "DWELL_RUN"  # host:pid of the workflow that started this stage
PARENT_VARIABLE = "DWELL_PARENT"  # The same, of the `dwell train` that started a workflow.
_REMEDIES = {
    errno.ENOSPC: "Free some disk space and run the same command again",
    errno.EDQUOT: "Free some of your disk quota and run the same command again",
    errno.EFBIG: "Raise the file size limit and run the same command again",
    errno.ENOENT: "Check the path",
}


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
        state = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] if sys.platform == "linux" else ""
    except (OSError, IndexError):
        return False
    return state != "Z"  # It has died, and its parent has not yet asked after it.


def exit_with(variable: str) -> None:
    """End when the process that the variable names as host:pid does, if that is on this host."""
    host, _, pid = os.environ.get(variable, "").rpartition(":")

    def watch() -> None:
        while _is_alive(int(pid)):
            time.sleep(0.2)
        os._exit(1)

    if host == os.uname().nodename:
        threading.Thread(target=watch, daemon=True).start()


def this_process() -> str:
    return f"{os.uname().nodename}:{os.getpid()}"


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return fit_to_print(record.getMessage())


def explain(error: BaseException) -> str:
    if isinstance(error, OSError):
        remedy = _REMEDIES.get(error.errno or 0, "Check the path and its permissions, and that the disk has room")
        return f"{os.fsdecode(error.filename or 'output')}: {error.strerror or error}. {remedy}."
    if isinstance(error, MemoryError):
        return "out of memory. Allow more, or use more shards, a narrower beam or a smaller language model."
    return fit_to_print(str(error))


def guarded(main: Callable[[], None]) -> None:
    """Run `main`, and turn what the user can put right into one message and a failing status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    logging.basicConfig(handlers=[handler])
    os.environ.setdefault(COMMAND_VARIABLE, OTHER)
    logging.getLogger("dwell").setLevel(logging.INFO)
    try:
        main()
        sys.stdout.flush()
    except BrokenPipeError:
        os._exit(0)
    except (DwellError, OSError, MemoryError) as error:
        sys.exit(f"error: {explain(error)}")
    except KeyboardInterrupt:
        sys.exit(130)


def run_stage(main: Callable[[], None]) -> None:
    exit_with(RUN_VARIABLE)  # A stage that outlived a killed run would race the next one for its output.
    guarded(main)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"done: {cpu_seconds():.1f} CPU s, {peak:.0f} MB", file=sys.stderr)
