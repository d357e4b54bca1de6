"""Check configuration against conf/config.schema.yaml, and turn it into flags."""

import difflib
import functools
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from dwell.errors import DwellError, InputError, raise_all
from dwell.io.text import read_text
from dwell.resources import ROOT

Settings = dict[str, Any]
_SWITCHES = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# They change no output, so rules pass them in a way that reruns nothing.
LIMITS = ("max_skipped",)
# Set in conf/models.yaml only.
MODEL_FLAGS = {
    "trainer": ("train_model", "train_convolution"),
    "partition": ("partition_syllables",),
    **dict.fromkeys(("speeds", "bands", "cepstra"), ("compute_features",)),
}


def _parse_yaml(path: Path, text: str) -> Settings:
    try:
        value = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        line = getattr(getattr(error, "problem_mark", None), "line", 0) + 1
        raise InputError(path, line, "is not valid YAML", "Write `key: value` on each line") from None
    if not isinstance(value, dict | None):
        raise InputError(path, None, "holds no settings", "Write `key: value` on each line")
    return value or {}


def read_yaml(path: Path) -> Settings:
    try:
        text = read_text(path)
    except InputError:
        # An encoding that cannot be told is no matter if only comments are in it.
        text = re.sub(r"(?m)(^|\s)#.*", "", read_text(path, "latin-1"))
        if not text.isascii():
            raise
    return _parse_yaml(path, re.sub(r"(?m)(?<=:)[\t\u00a0\u3000]|[\t\u00a0\u3000]+$|\x1a", " ", text))


@functools.cache
def schema() -> Settings:
    return dict(read_yaml(ROOT / "conf" / "config.schema.yaml")["properties"])


def unknown(what: str, name: object, known: Collection[str]) -> DwellError:
    close = difflib.get_close_matches(str(name).lower(), known, 1)
    hint = f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(sorted(filter(None, known)))}."
    return DwellError(f"unknown {what} {name!r}. {hint}")


def _coerce(value: Any, kind: str) -> Any:
    """Snakemake guesses types from the command line's text, so go by the schema instead."""
    if kind == "string":
        if isinstance(value, list):
            return ",".join(map(str, value))
        return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    if kind == "boolean":
        return _SWITCHES.get(str(value).lower(), value)
    try:
        parsed = float(value) if kind == "number" else int(str(value))
    except (TypeError, ValueError):
        return value
    return parsed if math.isfinite(parsed) else str(value)


def checked(config: Mapping[str, Any], where: str = "") -> Settings:
    settings, problems = {}, []
    for key, value in config.items():
        if (rule := schema().get(key)) is None:
            problems.append(unknown(f"setting{where}", key, schema()))
            continue
        settings[key] = value = _coerce(value, rule["type"])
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
