"""The results of earlier runs in a work directory: which are still current, and so stay in the table."""

import contextlib
import functools
import math
from pathlib import Path
from typing import Any

from snakemake.io import IOFile

from dwell.errors import DwellError
from dwell.report.results import read_results
from dwell.workflow.commands import row_arguments
from dwell.workflow.damage import check_stage_output
from dwell.workflow.plan import Plan

TABLE = Path("exp/results.tsv")


def _made_at(path: Path) -> float:
    """As Snakemake has it. A folder's own time changes with any file that is put into it."""
    stamp = path / ".snakemake_timestamp"
    return (stamp if stamp.exists() else path).stat().st_mtime


class EarlierResults:
    """A result is current if nothing that went into it has been made anew since."""

    def __init__(self, workflow: Any, plan: Plan) -> None:
        self._workflow = workflow
        self._plan = plan
        self._names: dict[str, str] = {}  # Each score's set, as the table showed it. Snakemake will delete the table.
        if not plan.is_job:
            with contextlib.suppress(OSError, KeyError, ValueError, TypeError):
                self._names = {str(Path(row["hypotheses"]).parent): row["set"] for row in read_results(TABLE)}

    def _scores(self) -> list[Path]:
        found = (
            *Path("exp").glob("[!.]*/score/[!.]*/scores.json"),
            *Path("exp").glob("[!.]*/rescored/score/[!.]*/scores.json"),
        )
        others = {file.parent for file in found} - set(map(Path, self._plan.scores()))
        places = {score: place for place, score in enumerate(self._names)}
        return sorted(others, key=lambda score: (places.get(str(score), len(places)), score))

    def _set_name(self, score: Path) -> str:
        if score.name in self._plan.sets:
            return self._plan.sets[score.name].name
        return self._names.get(str(score), score.name.removeprefix("test-"))

    def arguments(self) -> list[str]:
        """For `collect_results`. Ask when that job starts, for by then the run has made all that it makes anew."""

        @functools.cache
        def last_change(path: str) -> float:
            """When it was made, or infinity if one of its inputs is newer. A temporary file goes by its inputs."""
            inputs = self._workflow.persistence.input(IOFile(path)) or ()
            newest = max(map(last_change, inputs), default=0.0)
            if not Path(path).exists():
                return newest
            made = _made_at(Path(path))
            return made if made >= newest else math.inf

        def is_current(score: Path) -> bool:
            model = Path("exp", score.parts[1], "model")
            try:
                check_stage_output(model)
            except DwellError:
                return False
            needed = [model, Path("exp/data", score.name)]
            is_newest = all(path.exists() and last_change(str(path)) <= _made_at(score) for path in needed)
            return is_newest and last_change(str(score)) < math.inf

        words = []
        for score in self._scores():
            folder = "/".join(score.parts[1:-2])
            if is_current(score):
                words += ["--earlier-row", *row_arguments(folder, score.name, self._set_name(score))]
            elif str(score) in self._names:
                words.append(f"--outdated={folder.replace('/', '+')} on {self._set_name(score)}")
        return words
