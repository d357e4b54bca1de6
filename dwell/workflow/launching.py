"""Start Snakemake on the recipe, in place of this process."""

import importlib.util
import json
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any, NoReturn

from dwell.compiled.cache import cache_home
from dwell.errors import DwellError
from dwell.io.files.ownership import check_writable
from dwell.plugins import PLUGINS_VARIABLE, plugin_files
from dwell.resources import PACKAGE, ROOT

TYPED_IN_VARIABLE = "DWELL_TYPED_IN"  # Snakemake leaves for --directory before it reads the Snakefile.
SETTINGS_VARIABLE = "DWELL_SETTINGS"  # As JSON. Snakemake's own reading of --config changes some names.
_CLUSTER_EXECUTORS = ("slurm", "cluster-generic")
# The usual targets do not need these stages.
_TARGETS_OF_STAGES = {"decode_sequential": "sequential", "align_recordings": "aligned", "write_alignments": "aligned"}
_SNAKEMAKES_OWN_OUTPUT = re.compile(r"--verbose|--dry-?run|--printshellcmds|--quiet|--logger|-[A-Za-z]?[npq][A-Za-z]?")
_ASKS_FOR_COMMANDS = re.compile(r"--printshellcmds|-[A-Za-z]?p[A-Za-z]?")


def snakemake_arguments(given: list[str]) -> list[str]:
    """Built-in profiles go by name. Without one, the run is on this machine."""
    words = [part for word in given for part in (word.split("=", 1) if word.startswith("--profile=") else [word])]
    for index, word in enumerate(words[:-1]):
        name = words[index + 1]
        if word == "--profile" and not Path(name, "config.yaml").exists():
            built_in = ROOT / "conf" / "profiles" / Path(name).name
            words[index + 1] = str(built_in) if built_in.is_dir() else name
    profile = []
    if "--profile" not in words and "SNAKEMAKE_PROFILE" not in os.environ:
        profile = ["--profile", str(ROOT / "conf" / "profiles" / ("local" if (os.cpu_count() or 1) > 2 else "small"))]
    if not any(word.startswith("--workflow-profile") for word in words):
        profile += ["--workflow-profile", "none"]  # Snakemake would obey one that it finds in the working directory.
    targets = [target for stage, target in _TARGETS_OF_STAGES.items() if stage in words][:1]
    # The local profiles are quiet about rules, which would hide the commands too.
    shown = ["--quiet", "host", "reason"] if any(map(_ASKS_FOR_COMMANDS.fullmatch, words)) else []
    return [*targets, *profile, *shown, "--rerun-incomplete", "--snakefile", str(ROOT / "Snakefile"), *words]


def _take_values(words: list[str], flags: tuple[str, ...]) -> list[str]:
    """Remove flags from `words`, and return the values that followed them."""
    rest = []
    values = []
    inside = False
    for word in words:
        flag, _, attached = word.partition("=")
        if word.startswith("-"):
            inside = flag in flags
            if inside and attached:
                values.append(attached)
        elif inside:
            values.append(word)
        if not inside:
            rest.append(word)
    words[:] = rest
    return values


def take_settings(words: list[str]) -> dict[str, Any]:
    """Remove settings and their files from `words`. Snakemake reads only plain UTF-8, and guesses each value's type."""
    files = _take_values(words, ("--configfile", "--configfiles"))
    pairs = _take_values(words, ("--config", "-C"))
    if not files and not pairs:
        return {}
    from dwell.workflow.settings import checked, parse_pairs, read_yaml

    stored = {key: value for file in files for key, value in checked(read_yaml(Path(file)), f" in {file}").items()}
    return stored | parse_pairs(pairs)


def _first_value(words: list[str], *flags: str) -> str:
    return next(iter(_take_values(list(words), flags)), "")


def _executor(words: list[str]) -> str:
    """As the command or its profile names it."""
    if given := _first_value(words, "--executor", "-e"):
        return given
    if profile := _first_value(words, "--profile") or os.environ.get("SNAKEMAKE_PROFILE"):
        for file in Path(profile).glob("config*.yaml"):
            if found := re.search(r"(?m)^executor:\s*[\"']?([\w-]+)", file.read_text("utf-8", "replace")):
                return found[1]
    return ""


def _check_executor(words: list[str]) -> None:
    """Without its plugin, Snakemake answers with pages of usage."""
    name = _executor(words)
    plugin = f"snakemake_executor_plugin_{name.replace('-', '_')}"
    if name in _CLUSTER_EXECUTORS and not importlib.util.find_spec(plugin):
        remedy = "Install Dwell with its extra `cluster`: in its folder, pip install '.[cluster]'"
        raise DwellError(f"Snakemake's plugin for {name} is not installed. {remedy}")


def _snakemakes_folder(words: list[str]) -> Path:
    return Path(_first_value(words, "--directory", "-d"), ".snakemake")


def python_environment() -> dict[str, str]:
    """For the processes of a run. They import nothing from the folder that they run in."""
    folders = [str(PACKAGE.parent), *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))]
    path = os.pathsep.join(dict.fromkeys(map(os.path.abspath, folders)))
    return {"PYTHONSAFEPATH": "1", "PYTHONUTF8": "1", "PYTHONPATH": path}


def cache_environment(snakemakes_folder: Path) -> dict[str, str]:
    """Moves other programs' caches into the work directory. That of kernels holds code, and stays where it is."""
    return {"XDG_CACHE_HOME": os.path.abspath(snakemakes_folder / "cache"), "DWELL_CACHE": str(cache_home())}


def _writable_cache(given: list[str]) -> dict[str, str]:
    """Snakemake cannot start without one."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "snakemake")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return cache_environment(_snakemakes_folder(given))
    return {}


def run_recipe(given: list[str]) -> NoReturn:
    # Cluster jobs start Snakemake again, and must find this environment's.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    words = [word for word in given if word != "--verbose"]
    settings = take_settings(words)
    words = snakemake_arguments(words)
    _check_executor(words)
    check_writable([_snakemakes_folder(words)])
    plain = any(_SNAKEMAKES_OWN_OUTPUT.fullmatch(word.partition("=")[0]) for word in given)
    launcher = ["snakemake"] if plain else ["dwell.workflow.terminal"]
    environment = {
        **os.environ,
        **_writable_cache(given),
        "PATH": path,
        **python_environment(),
        TYPED_IN_VARIABLE: os.getcwd(),
        SETTINGS_VARIABLE: json.dumps(settings),
        PLUGINS_VARIABLE: os.pathsep.join(str(file.absolute()) for file in plugin_files()),
    }
    logger = [] if plain else ["--logger", "dwell"]
    os.execve(sys.executable, [sys.executable, "-m", *launcher, *words, *logger], environment)
