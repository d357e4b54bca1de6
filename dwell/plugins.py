"""Python files from outside the package that add front ends, scorers, trainers or dwell rules to its tables."""

import functools
import importlib.util
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from dwell.errors import InputError, UnknownNameError, excerpt

PLUGINS_VARIABLE = "DWELL_PLUGINS"  # Their paths, separated as in PATH. A model folder never names code to run.
Entry = TypeVar("Entry")


def plugin_files() -> list[Path]:
    return [Path(name) for name in os.environ.get(PLUGINS_VARIABLE, "").split(os.pathsep) if name]


@functools.cache
def _run_plugin(file: Path) -> None:
    name = f"dwell_plugin_{file.stem}"
    specification = importlib.util.spec_from_file_location(name, file)
    if not file.is_file() or not specification or not specification.loader:
        raise InputError(file, None, f"is named in {PLUGINS_VARIABLE}, but is no Python file", "Check the path")
    module = importlib.util.module_from_spec(specification)
    sys.modules[name] = module
    specification.loader.exec_module(module)


def load_plugins() -> None:
    for file in plugin_files():
        _run_plugin(file.absolute())


def entry_named(name: str, table: Mapping[str, Entry], what: str) -> Entry:
    """Plugins run only when a name is not in the table, so they cost the built-in models nothing."""
    if name not in table:
        load_plugins()
    if name not in table:
        remedy = f"Use one of: {', '.join(table)}; or name the file that adds it in {PLUGINS_VARIABLE}"
        raise UnknownNameError(f"there is no {what} {excerpt(str(name))}. {remedy}.")
    return table[name]
