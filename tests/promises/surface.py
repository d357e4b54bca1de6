"""Describe a checkout's names, one fact on a line. With a folder, store there what the checkout's manual shows.

Example: PYTHONPATH=CHECKOUT python tests/promises/surface.py CHECKOUT tests/promises/manual-COMMIT
"""

import argparse
import contextlib
import dataclasses
import inspect
import re
import runpy
import sys
from pathlib import Path
from unittest import mock

import yaml

import dwell


def parameters(name, function):
    given = [parameter for parameter in inspect.signature(function).parameters.values() if parameter.name != "self"]
    for position, parameter in enumerate(given):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = "required" if parameter.default is parameter.empty else f"= {parameter.default!r}"
        yield f"python {name} {place} {default} {parameter.name}"


def python_names():
    for name in dwell.__all__:
        yield f"python {name}"
        if inspect.isfunction(value := getattr(dwell, name)):
            yield from parameters(name, value)
            continue
        fields = [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        yield from (f"python {name} field {field}" for field in getattr(value, "_fields", fields))
        for member, item in vars(value).items():
            if not member.startswith("_") and (inspect.isfunction(item) or isinstance(item, property)):
                yield f"python {name}.{member}"
                yield from parameters(f"{name}.{member}", item) if inspect.isfunction(item) else ()


def arguments(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, inner in action.choices.items():
                yield f"{name} {command}"
                yield from arguments(f"{name} {command}", inner)
        elif action.option_strings:
            flag = action.option_strings[-1]
            yield f"{name} {'switch' if action.nargs == 0 else 'option'} {flag}"
            yield from (f"{name} {flag} choice {choice}" for choice in action.choices or () if name.startswith("dwell"))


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
        yield f"key {rule['type']} {key}"
        yield from (f"key {key} choice {choice}" for choice in rule.get("enum", ()) if choice)
    yield from (f"system {path.stem}" for path in sorted(root.glob("conf/systems/*.yaml")))
    yield from (f"model {name}" for name in yaml.safe_load((root / "conf/models.yaml").read_bytes())["models"])
    yield from (f"profile {path.name}" for path in sorted(root.glob("conf/profiles/*")))


def surface(root):
    yield from python_names()
    yield from flags("dwell", root / "dwell/__main__.py")
    for path in sorted(path for folder in ("steps", "local", "utils") for path in (root / folder).glob("*.py")):
        yield f"script {path.parent.name} {path.stem}"
        yield from flags(str(path.relative_to(root)), path)
    yield from configuration(root)


def is_shown(fact, manual):
    """Each fact ends with a name. A script's flag must stand in a sentence or a line with that script."""
    owner, *_, name = fact.split()
    word = rf"(?<![\w-]){re.escape(name.rpartition('.')[2])}(?![\w-])"
    script = rf"{Path(owner).stem}\b(?:(?!\. |\n\n|\n\||\npython).)*" if owner.endswith(".py") else ""
    return bool(re.search(script + word, manual, re.DOTALL))


def store(root, folder):
    pages = {page: page.read_text("utf-8") for page in [root / "README.md", *sorted(root.glob("docs/*.md"))]}
    manual = "\n\n".join(pages.values())
    folder.mkdir(exist_ok=True)
    (folder / "names.txt").write_text("".join(f"{fact}\n" for fact in surface(root) if is_shown(fact, manual)), "utf-8")
    lines = "".join(re.findall(r"```sh\n(.*?)```", manual, re.DOTALL)).replace("\\\n", "")
    commands = re.findall(r"(?m)(?:^|\| )((?:dwell|\./run\.sh|python (?:steps|utils)/).*?)(?: +#.*)?$", lines)
    (folder / "commands.txt").write_text("".join(f"{line}\n" for line in dict.fromkeys(commands)), "utf-8")
    for name in ("api", "drafts", "live"):
        for number, program in enumerate(re.findall(r"```python\n(.*?)```", pages[root / f"docs/{name}.md"], re.S), 1):
            (folder / f"{name}-{number}.txt").write_text(program, "utf-8")
    rule = re.search(r"Adding a dwell rule.*?```python\n(.*?)```", pages[root / "docs/architecture.md"], re.DOTALL)
    (folder / "dwell-rule.txt").write_text(rule[1], "utf-8")


if __name__ == "__main__":
    if len(sys.argv) > 2:
        store(*map(Path, sys.argv[1:]))
    else:
        print(*surface(Path(sys.argv[1])), sep="\n")
