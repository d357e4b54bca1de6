"""The shell commands that rules run."""

from collections.abc import Iterable
from pathlib import Path

from dwell.resources import ROOT

TAIL_VARIABLE = "DWELL_LOG_LINES"  # How much of a failed job's log is echoed.


def script(name: str) -> Path:
    paths = (ROOT / folder / f"{name}.py" for folder in ("steps", "local"))
    return next(path for path in paths if path.exists())


def stage(name: str, arguments: str, folder: str = "steps") -> str:
    """A rule's shell command. The paths stay placeholders, so that moving the checkout changes no rule."""
    command = f"{{plan.python:q}} {{plan.root:q}}/{folder}/{name}.py {arguments}"
    return f"{command} >{{log}} 2>&1 || (tail -n ${{{{{TAIL_VARIABLE}:-60}}}} {{log}} >&2; exit 1)"


def pattern(names: Iterable[str]) -> str:
    """For a wildcard that is one of these. With none it matches nothing."""
    return "|".join(names) or "(?!)"


def each(flag: str, paths: str | Iterable[str]) -> list[str]:
    """The flag once for each path."""
    return [f"--{flag}={path}" for path in ([paths] if isinstance(paths, str) else paths)]


def row_arguments(folder: str, data: str, shown_as: str) -> list[str]:
    """One row of the results, as `collect_results` takes it. `folder` is SYSTEM or SYSTEM/rescored."""
    system, _, _ = folder.partition("/")
    return [folder.replace("/", "+"), f" {shown_as}", f"exp/{folder}/score/{data}", f"exp/{system}/model"]
