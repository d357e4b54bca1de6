"""Command-line arguments, for the command and every stage script."""

import argparse
import dataclasses
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from dwell.io.audio.pipes import allow_pipes
from dwell.io.files.atomic import is_stream
from dwell.io.files.ownership import allow_overwriting, check_replaceable, check_writable

Options = TypeVar("Options")


def switch(text: str) -> bool:
    if text.lower() not in ("true", "false", "yes", "no", "1", "0"):
        raise argparse.ArgumentTypeError("give true or false")
    return text.lower() in ("true", "yes", "1")


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number above 0")
    return int(text)


def number(text: str) -> float:
    value = float(text)
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError("give a finite number")
    return value


def positive_number(text: str) -> float:
    if number(text) <= 0:
        raise argparse.ArgumentTypeError("give a number above 0")
    return number(text)


_PARSERS: dict[type, Any] = {bool: switch, float: number}


def add_options(parser: argparse.ArgumentParser, kind: Any, skip: Iterable[str] = ()) -> None:
    """One flag for each field of a dataclass of settings."""
    for field in dataclasses.fields(kind):
        if field.name not in skip:
            parse = _PARSERS.get(type(field.default), type(field.default))
            parser.add_argument(
                f"--{field.name.replace('_', '-')}",
                type=parse,
                default=field.default,
                metavar="X",
                help="default: %(default)r",
            )


def add_changes(parser: argparse.ArgumentParser, kinds: Iterable[Any]) -> None:
    """As `add_options`, for settings that a model has already. A flag that is not given changes nothing."""
    for field in (field for kind in kinds for field in dataclasses.fields(kind)):
        parse = _PARSERS.get(type(field.default), type(field.default))
        parser.add_argument(f"--{field.name.replace('_', '-')}", type=parse, metavar="X", help="default: the model's")


def changes_from(arguments: argparse.Namespace, kinds: Iterable[Any]) -> dict[str, Any]:
    values = {field.name: getattr(arguments, field.name) for kind in kinds for field in dataclasses.fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def options_from(arguments: argparse.Namespace, kind: type[Options]) -> Options:
    names = {field.name for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in vars(arguments).items() if name in names})


class Noted(argparse.Action):
    """Stores a value, and adds its name to `given`. A flag that is given its default can then be told from none."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        setattr(namespace, self.dest, values)
        namespace.given = (*getattr(namespace, "given", ()), self.dest)


class _Overwrite(argparse.Action):
    def __call__(self, *arguments: Any, **keywords: Any) -> None:
        allow_overwriting()


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    text = "replace output files that Dwell did not write, or that were edited since"
    parser.add_argument("--overwrite", action=_Overwrite, nargs=0, default=argparse.SUPPRESS, help=text)


class _AllowPipes(argparse.Action):
    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        allow_pipes(values)


def add_allow_pipes(parser: argparse.ArgumentParser) -> None:
    text = "run the commands in wav.scp (default: false)"
    parser.add_argument(
        "--allow-pipes", action=_AllowPipes, type=switch, default=argparse.SUPPRESS, metavar="BOOL", help=text
    )


class StageParser(argparse.ArgumentParser):
    writes_whole_output = True

    def parse_args(self, *arguments: Any, **keywords: Any) -> Any:
        """Also refuses, before any work, an output that holds a person's files."""
        parsed = super().parse_args(*arguments, **keywords)
        if "output" in parsed and self.writes_whole_output:
            check_replaceable([parsed.output])
            check_writable([] if is_stream(parsed.output) else [parsed.output])
        return parsed


def stage_parser(
    description: str | None, *paths: str, options: Iterable[Any] = (), threads: bool = False
) -> StageParser:
    """`paths` are the positional arguments; one that ends in + takes several."""
    parser = StageParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in paths:
        parser.add_argument(
            name.rstrip("+"), type=Path, nargs="+" if name.endswith("+") else None, metavar=name.rstrip("+").upper()
        )
    for kind in options:
        add_options(parser, kind)
    if "output" in paths:
        add_overwrite(parser)
    add_allow_pipes(parser)
    if threads:
        parser.add_argument("--threads", type=positive, default=1, metavar="N")
    return parser
