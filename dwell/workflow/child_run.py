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
    """The run has said why."""


def run_as_child(work: Path, arguments: Sequence[str], settings: Mapping[str, object]) -> None:
    pairs = [f"{key}={json.dumps(str(value))}" for key, value in settings.items() if value not in (None, "")]
    command = [sys.executable, "-m", "dwell", "run", *arguments, "--directory", str(work), "--config", *pairs]
    environment = {**os.environ, **python_environment(), PARENT_VARIABLE: this_process()}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment) as run:
        try:
            run.wait()
        except KeyboardInterrupt:
            with contextlib.suppress(subprocess.TimeoutExpired):
                run.wait(SECONDS_TO_STOP)  # From a terminal it has the signal too, and the last word.
            raise
        finally:
            run.kill()
    if run.returncode:
        raise RunFailedError
