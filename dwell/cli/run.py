"""`dwell run`: hand over to Snakemake."""

import os
import sys
from pathlib import Path
from typing import NoReturn

from dwell.resources import ROOT

TYPED_IN_VARIABLE = "DWELL_TYPED_IN"  # Snakemake leaves for --directory before it reads the Snakefile.
RUN_HELP = """usage: dwell run [--directory WORK] [--cores N] [--profile NAME] [--config KEY=VALUE ...]

Train, decode and score. Results go to WORK/exp/results.tsv and WORK/exp/report.html.

keys:
  train=DIR dev=DIR test=DIR[,DIR]   Kaldi data directories; only train is needed
  lexicon=FILE lm=FILE               a lexicon (optional for Chinese), an ARPA language model (optional)
  corpus=NAME source=FOLDER          demo, an4, aishell, thchs30, or folder
  systems=NAME[,NAME]                default: best; or mono, tri, ..., all
  shards=N                           split the work into N jobs, for a cluster

Other arguments go on to Snakemake, such as -n, --forcerun RULE and --until RULE.
The profiles local, small, slurm and cluster are built in.

examples:
  dwell run
  dwell run --directory work --config train=data/train test=data/test lexicon=lexicon.txt"""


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
    return [*profile, "--snakefile", str(ROOT / "Snakefile"), *words]


def run_recipe(given: list[str]) -> NoReturn:
    # Cluster jobs start Snakemake again, and must find this environment's.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    command = [sys.executable, "-m", "snakemake", *snakemake_arguments(given)]
    os.execve(sys.executable, command, {**os.environ, "PATH": path, "PYTHONUTF8": "1", TYPED_IN_VARIABLE: os.getcwd()})
