"""Run the recipe in a process of its own, and wait for it."""

import contextlib
import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from dwell.processes import PARENT_VARIABLE, this_process
from dwell.workflow.launching import python_environment

SECONDS_TO_STOP = 5.0


class RunFailedError(Exception):
    def __init__(self, unshown_message: bytes) -> None:
        """The message is empty if the run wrote to the terminal itself."""
        super().__init__(unshown_message)
        self.unshown_message = unshown_message


def run_as_child(work: Path, arguments: Sequence[str], settings: Mapping[str, object], is_shown: bool = False) -> None:
    pairs = [f"{key}={json.dumps(str(value))}" for key, value in settings.items() if value not in (None, "")]
    command = [sys.executable, "-m", "dwell", "run", *arguments, "--directory", str(work), "--config", *pairs]
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=None if is_shown else subprocess.PIPE,
        env={**os.environ, **python_environment(), PARENT_VARIABLE: this_process()},
    ) as run:
        try:
            _, errors = run.communicate()
        except KeyboardInterrupt:
            with contextlib.suppress(subprocess.TimeoutExpired):
                run.wait(SECONDS_TO_STOP)  # From a terminal it has the signal too, and the last word.
            raise
        finally:
            run.kill()
    if run.returncode:
        errors = errors or b""
        raise RunFailedError(errors[max(errors.find(b"error: "), 0) :])
