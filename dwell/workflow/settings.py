"""Check configuration against conf/config.schema.yaml, and turn it into flags."""

import contextlib
import difflib
import functools
import json
import math
import os
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from dwell.errors import DwellError, InputError, excerpt, raise_all
from dwell.io.files.text import read_text
from dwell.resources import ROOT

Settings = dict[str, Any]
DEEPEST_NESTING = 8
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_SWITCHES = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# They change no output, so rules pass them in a way that reruns nothing.
LIMITS = ("max_skipped",)
# Set in conf/models.yaml only.
MODEL_FLAGS = {
    "trainer": ("train_model", "train_convolution"),
    "partition": ("partition_syllables",),
    "second_weight": ("combine_models",),
    **dict.fromkeys(("with_cepstra", "later_bands", "thinned"), ("encode_audio",)),
    **dict.fromkeys(("speeds", "cepstra", "front_end"), ("compute_features",)),
    **dict.fromkeys(("bands", "scenes_for"), ("compute_features", "encode_audio")),
}


def load_yaml(text: str, source: Path | str, loader: Any = _LOADER) -> Any:
    """Aliases of lists can make gigabytes of a few lines, and no setting has a use for them, or for much nesting."""
    depth = 0
    collections = set()
    for event in yaml.parse(text, loader):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
            collections.add(event.anchor)
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        if depth > DEEPEST_NESTING or (isinstance(event, yaml.AliasEvent) and event.anchor in collections):
            cause = "repeats a list or a table by an alias, or nests them deeply"
            line = event.start_mark.line + 1 if event.start_mark else None
            raise InputError(source, line, cause, "Write `key: value` on each line")
    return yaml.load(text, loader)


def _parse_yaml(path: Path, text: str) -> Settings:
    try:
        value = load_yaml(text, path)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        line = getattr(getattr(error, "problem_mark", None), "line", 0) + 1
        raise InputError(path, line, "is not valid YAML", "Write `key: value` on each line") from None
    if not isinstance(value, dict | None):
        raise InputError(path, None, "holds no settings", "Write `key: value` on each line")
    return value or {}


def read_yaml(path: Path) -> Settings:
    text = read_text(path)
    return _parse_yaml(path, re.sub(r"(?m)(?<=:)[\t\u00a0\u3000]|[\t\u00a0\u3000]+$|\x1a", " ", text))


@functools.cache
def schema() -> Settings:
    return dict(read_yaml(ROOT / "conf" / "config.schema.yaml")["properties"])


def keys_for(stages: Collection[str]) -> list[str]:
    """The settings that any of these stages takes."""
    return [key for key, rule in schema().items() if not set(stages).isdisjoint(rule.get("stages", ()))]


def unknown(what: str, name: object, known: Collection[str]) -> DwellError:
    close = difflib.get_close_matches(str(name).lower(), known, 1)
    hint = f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(sorted(filter(None, known)))}."
    return DwellError(f"unknown {what} {excerpt(str(name))}. {hint}")


def _typed_value(text: str) -> Any:
    """As it stands, unless it is quoted or a list in brackets, and no file has that very name."""
    if not text.startswith(('"', "'", "[")) or os.path.lexists(text):
        return text or None
    with contextlib.suppress(ValueError, RecursionError):
        return json.loads(text)
    with contextlib.suppress(yaml.YAMLError):
        return load_yaml(text, "--config", yaml.BaseLoader)
    return text


def parse_pairs(pairs: Iterable[str]) -> Settings:
    """What follows --config. Snakemake's own reading would make a table of `a: b`, and a number of `007`."""
    settings = {}
    for pair in pairs:
        key, has_value, text = pair.partition("=")
        if not has_value:
            raise DwellError(f"{excerpt(pair)} after --config is no setting. Write KEY=VALUE, and targets before it.")
        settings[key] = _typed_value(text)
    return settings


def _coerce(value: Any, kind: str) -> Any:
    """Snakemake guesses types from the command line's text, so go by the schema instead."""
    if kind == "string":
        if isinstance(value, list):
            return ",".join(map(str, value))
        if isinstance(value, bool):
            return str(value).lower()
        return "" if value is None else str(value)
    if kind == "boolean":
        return _SWITCHES.get(str(value).lower(), value)
    try:
        parsed = float(value) if kind == "number" else int(str(value))
    except (TypeError, ValueError):
        return value
    return parsed if math.isfinite(parsed) else str(value)


def checked(config: Mapping[str, Any], where: str = "") -> Settings:
    settings = {}
    problems = []
    for key, value in config.items():
        if (rule := schema().get(key)) is None:
            problems.append(unknown(f"setting{where}", key, schema()))
            continue
        value = _coerce(value, rule["type"])
        settings[key] = value
        if "enum" in rule and value not in rule["enum"]:
            problems.append(unknown(f"{key}{where}", value, rule["enum"]))
        elif error := next(jsonschema.Draft202012Validator(rule).iter_errors(value), None):
            problems.append(DwellError(f"the setting {key}{where}: {error.message}. {rule['description']}"))
    raise_all(problems)
    return settings


def flags(stage: str, settings: Mapping[str, Any]) -> list[str]:
    return [
        f"--{key.replace('_', '-')}={value}"
        for key, value in sorted(settings.items())
        if key not in LIMITS and stage in schema().get(key, {}).get("stages", MODEL_FLAGS.get(key, ()))
    ]
