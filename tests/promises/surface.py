"""Describe a checkout's public surface, one fact on a line. `released-COMMIT.txt` is its output for a release.

Example: PYTHONPATH=CHECKOUT python tests/promises/surface.py CHECKOUT
"""

import argparse
import contextlib
import dataclasses
import inspect
import runpy
import sys
from pathlib import Path
from unittest import mock

import yaml

import dwell
from dwell.compiled import helper
from dwell.duration.rule import FORBIDDEN, DwellRule, Place


def parameters(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = "required" if parameter.default is parameter.empty else f"= {parameter.default!r}"
        yield f"python {name} {place} {parameter.name} {default}"


def python_names():
    for name in dwell.__all__:
        yield f"python {name}"
        if inspect.isfunction(value := getattr(dwell, name)):
            yield from parameters(name, value)
            continue
        fields = [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        yield from (f"python {name} field {n} {field}" for n, field in enumerate(getattr(value, "_fields", fields)))
        for member, item in vars(value).items():
            if not member.startswith("_") and (inspect.isfunction(item) or isinstance(item, property)):
                yield f"python {name}.{member}"
                yield from parameters(f"{name}.{member}", item) if inspect.isfunction(item) else ()
    yield from parameters("helper", helper)
    yield f"python FORBIDDEN = {FORBIDDEN}"
    yield from (f"python DwellRule field {n} {field.name}" for n, field in enumerate(dataclasses.fields(DwellRule)))
    yield from (f"python Place field {field}" for field in Place._fields)


def arguments(name, parser):
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, inner in action.choices.items():
                yield f"{name} {command}"
                yield from arguments(f"{name} {command}", inner)
        elif action in positional:
            yield f"{name} argument {positional.index(action) + 1} of {len(positional)}: {action.dest} {action.nargs}"
        elif action.dest not in ("help", "version"):
            flag = action.option_strings[-1]
            yield f"{name} {flag} values={action.nargs} " + ("required" if action.required else f"= {action.default!r}")
            yield from (f"{name} {flag} choice {choice}" for choice in action.choices or ())


def flags(name, path):
    """Run a program as far as its parser."""
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit) as parse,
        mock.patch.object(sys, "argv", [name]),
        contextlib.suppress(SystemExit),
    ):
        runpy.run_path(str(path), run_name="__main__")
    yield from arguments(name, parse.call_args.args[0])


def configuration(root):
    for key, rule in yaml.safe_load((root / "conf/config.schema.yaml").read_bytes())["properties"].items():
        yield f"key {key} {rule['type']}"
        yield from (f"key {key} choice {choice!r}" for choice in rule.get("enum", ()))
    yield from (f"system {path.stem}" for path in sorted(root.glob("conf/systems/*.yaml")))
    yield from (f"model {name}" for name in yaml.safe_load((root / "conf/models.yaml").read_bytes())["models"])
    yield from (f"profile {path.name}" for path in sorted(root.glob("conf/profiles/*")))


def surface(root):
    yield from python_names()
    yield from flags("dwell", root / "dwell/__main__.py")
    for path in sorted(path for folder in ("steps", "local", "utils") for path in (root / folder).glob("*.py")):
        yield from flags(str(path.relative_to(root)), path)
    yield from configuration(root)


if __name__ == "__main__":
    print(*surface(Path(sys.argv[1])), sep="\n")
