"""`dwell train`."""

import argparse
import os
import shlex
import sys

from dwell.api.training import TrainRequest, train_from_corpus
from dwell.checks import require
from dwell.errors import DwellError
from dwell.io.audio.pipes import allow_pipes, are_pipes_allowed
from dwell.messages import TRAIN_FLAGS, TYPED_VARIABLE
from dwell.workflow.child_run import RunFailedError
from dwell.workflow.settings import Settings, checked, parse_pairs

# Settings that the command's own arguments make.
_SET_BY_ARGUMENTS = {
    "train": "CORPUS",
    "source": "CORPUS",
    "corpus": "CORPUS",
    "systems": "--system",
    "overwrite": "--overwrite",
}


def _settings(arguments: argparse.Namespace) -> Settings:
    """Those of the flags, and over them those of --config."""
    pairs = checked({key: value for key, value in parse_pairs(arguments.config).items() if value is not None})
    for key in pairs:
        if key in _SET_BY_ARGUMENTS:
            raise DwellError(f"--config cannot set {key} here. Give {_SET_BY_ARGUMENTS[key]}.")
    if "allow_pipes" in pairs:
        allow_pipes(pairs["allow_pipes"])
    flags = vars(arguments) | {"allow_pipes": are_pipes_allowed()}
    return {key: flags[key] for key in TRAIN_FLAGS} | pairs


def train(arguments: argparse.Namespace) -> None:
    require(arguments.aligned or arguments.format == "textgrid", "--format is that of the alignment. Add --aligned OUT")
    request = TrainRequest(
        corpus=arguments.data,
        model=arguments.model,
        settings=_settings(arguments),
        system=arguments.system,
        aligned=arguments.aligned,
        format=arguments.format,
        threads=arguments.threads if "threads" in arguments.given else None,
        is_verbose=arguments.verbose,
    )
    os.environ[TYPED_VARIABLE] = shlex.join(["dwell", *sys.argv[1:]])
    try:
        train_from_corpus(request)
    except RunFailedError:
        sys.exit(1)
