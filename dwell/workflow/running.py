"""The start and the end of a run: its lock, its environment and its closing words."""

import fcntl
import os
import shutil
import socket
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dwell.cli.process import RUN_VARIABLE, explain
from dwell.cli.run import TYPED_IN_VARIABLE
from dwell.errors import DwellError
from dwell.resources import PACKAGE
from dwell.workflow.plan import Plan

_held: list[Any] = []


def _lock_work_directory() -> None:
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
    file.truncate(0)
    file.write(os.environ[RUN_VARIABLE])
    file.flush()
    shutil.rmtree(".snakemake/locks", ignore_errors=True)


def _left_for(directory: Path | None) -> Path:
    """Where plain `snakemake` was typed, given its --directory."""
    if directory is None:
        return Path.cwd()
    known = [Path(os.environ.get("PWD", "")), *Path.cwd().parents]  # A program that starts another need not set PWD.
    return next((folder for folder in known if (folder / directory).resolve() == Path.cwd()), Path.cwd())


def _typed_in(workflow: Any) -> Path:
    """`dwell run` says where it was typed. Cluster jobs inherit the answer."""
    if TYPED_IN_VARIABLE not in os.environ:
        os.environ[TYPED_IN_VARIABLE] = str(_left_for(workflow.overwrite_workdir).absolute())
    return Path(os.environ[TYPED_IN_VARIABLE])


def start_run(workflow: Any, config: Mapping[str, Any]) -> Plan:
    try:
        plan = Plan(config, _typed_in(workflow))
        if workflow.is_main_process and not workflow.output_settings.dryrun:
            _lock_work_directory()
    except (DwellError, OSError) as error:
        print(f"error: {explain(error)}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would dress any exception as a fault in the Snakefile.
    if workflow.dag_settings:
        workflow.dag_settings.force_incomplete = True
    os.environ["PYTHONUTF8"] = "1"
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    return plan


def closing_words(plan: Plan) -> None:
    if not (summary := Path("exp/summary.txt")).exists():
        return
    work = Path(os.path.relpath(Path.cwd(), plan.typed_in))
    work = Path.cwd() if ".." in work.parts else work
    lines = [
        summary.read_text(encoding="utf-8"),
        "What to try next:",
        f"  open {work / 'exp/report.html'}",
        f"  dwell transcribe {work / 'exp' / list(plan.systems)[-1] / 'model'} your.wav",
    ]
    if plan.inputs.corpus == "demo":
        lines += [
            "  ./run.sh --config systems=all      # the five papers' systems",
            "  ./run.sh --directory work --config train=DIR test=DIR lexicon=FILE      # your own speech",
        ]
    sys.stdout.buffer.write("\n".join(["", *lines, ""]).encode())
    sys.stdout.flush()
