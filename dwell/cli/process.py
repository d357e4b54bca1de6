"""How the command and the stage scripts run as processes: logging, errors, cost and exit."""

import io
import logging
import os
import resource
import sys
from collections.abc import Callable

from dwell.errors import DwellError, explain, fit_to_print
from dwell.messages import COMMAND_VARIABLE, OTHER
from dwell.processes import RUN_VARIABLE, cpu_seconds, exit_with


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return fit_to_print(record.getMessage())


class _ClosedOutput(io.StringIO):
    def write(self, text: str) -> int:
        raise DwellError("standard output is closed. Send it to a file or a terminal.")


class _EachWarningOnce(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        message = record.getMessage()
        is_new = message not in self._said
        if record.levelno >= logging.WARNING:
            self._said.add(message)
        return is_new


def guarded(main: Callable[[], None]) -> None:
    """Run `main`, and turn what the user can put right into one message and a failing status."""
    if sys.stdout is None:  # It was closed. Python would drop what is printed, and say nothing.
        sys.stdout = _ClosedOutput()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    handler.addFilter(_EachWarningOnce())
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
