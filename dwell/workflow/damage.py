"""Find damage in what earlier runs left, before any job builds on it."""

from pathlib import Path
from typing import Any

from dwell.errors import InputError
from dwell.io.files.ownership import is_as_written, listed_names

# The stages whose output is for Dwell alone. A person may well edit a lexicon or a table, but not these.
_CHECKED_RULES = (
    "prepare_encoder",
    "train_model",
    "train_convolution",
    "train_network",
    "continue_training",
    "combine_models",
    "estimate_durations",
    "make_graph",
    "tune_system",
)
_EDITABLE = "model.json"  # It holds the search settings.


def check_stage_output(folder: Path) -> None:
    for name in sorted(listed_names(folder) - {_EDITABLE}):
        if not is_as_written(folder, name):
            remedy = f"Remove {folder.absolute()}, and the same command makes it again"
            raise InputError((folder / name).absolute(), None, "is missing or damaged", remedy)


def check_finished_stages(dag: Any) -> None:
    """All that the run takes as done, since the report reads the model folders too."""
    for job in dag.jobs:
        if job.rule.name in _CHECKED_RULES and not dag.needrun(job):
            check_stage_output(Path(job.output[0]))
