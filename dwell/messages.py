"""What messages share: a setting in the words of the command that was typed, and warnings kept for later."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

# Which command the user typed. It is in the environment, because a stage's message reaches the user through a run.
COMMAND_VARIABLE = "DWELL_COMMAND"
RUN = "run"
TRAIN = "train"
OTHER = "other"
TYPED_VARIABLE = "DWELL_TYPED"  # The whole of a `dwell train` command, for the model's record.
# The settings for which `dwell train` has a flag of the same name, or of its first word.
TRAIN_FLAGS = (
    "lexicon",
    "language",
    "lm",
    "extra_text",
    "vocabulary",
    "digraphs",
    "encoder",
    "from_model",
    "encoding",
    "tiers",
    "skip_tiers",
    "allow_pipes",
    "max_skipped",
    "guess_words",
)


def typed_command() -> str:
    return os.environ.get(COMMAND_VARIABLE, RUN)


def setting(key: str, value: object = "") -> str:
    """What to type: `max_skipped=0.1` in a run, and `--max-skipped 0.1` elsewhere."""
    command = typed_command()
    if command == RUN:
        return f"{key}={value}"
    if key == "overwrite":
        return "--overwrite"
    if command == TRAIN and key == "systems":
        key = "system"
    elif command == TRAIN and key not in TRAIN_FLAGS:
        return f"--config {key}={value}"
    return f"--{key.removesuffix('_model').replace('_', '-')} {value}".rstrip()


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.warnings.append(record.getMessage().removeprefix("warning: "))


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that gets the warnings logged meanwhile. A run shows no stage's log, but only what the stage stores."""
    collector = _Collector()
    logger = logging.getLogger("dwell")
    logger.addHandler(collector)
    try:
        yield collector.warnings
    finally:
        logger.removeHandler(collector)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def from_work_directory(text: str, work: object) -> str:
    """Stages name their files from there. The user is told where they are from the folder that they typed in."""
    return text if str(work) == "." else re.sub(r"(?<![^\s(])exp/", lambda _: f"{work}/exp/", text)
