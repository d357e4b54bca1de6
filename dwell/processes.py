"""A run's processes know one another, so that none outlives the one that started it."""

import os
import sys
import threading
import time
from pathlib import Path

RUN_VARIABLE = "DWELL_RUN"  # host:pid of the workflow that started this stage
PARENT_VARIABLE = "DWELL_PARENT"  # The same, of the `dwell train` that started a workflow.


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def is_alive(pid: int) -> bool:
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
        while is_alive(int(pid)):
            time.sleep(0.2)
        os._exit(1)

    if host == os.uname().nodename:
        threading.Thread(target=watch, daemon=True).start()


def this_process() -> str:
    return f"{os.uname().nodename}:{os.getpid()}"
