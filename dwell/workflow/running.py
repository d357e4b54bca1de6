"""The start and the end of a run: its checks, its environment and its closing words."""

import os
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dwell.cli.process import explain
from dwell.cli.run import TYPED_IN_VARIABLE
from dwell.compiled.cache import SPARE_VARIABLE, usual_folder
from dwell.errors import DwellError
from dwell.io.ownership import allow_overwriting, check_replaceable, is_listed
from dwell.report.results import best_on_dev, read_results
from dwell.resources import PACKAGE, ROOT
from dwell.workflow.locking import lock_work_directory, sign_lock
from dwell.workflow.plan import Plan
from dwell.workflow.settings import read_yaml
from dwell.workflow.terminal.watch import WATCH

NEVER_REACHED = 100  # Jobs a second: Snakemake's default limit.


def _left_for(directory: Path | None) -> Path:
    """Where plain `snakemake` was typed, given its --directory."""
    if directory is None:
        return Path.cwd()
    known = [Path(os.environ.get("PWD", "")), *Path.cwd().parents]  # A program that starts another need not set PWD.
    return next((folder for folder in known if (folder / directory).resolve() == Path.cwd()), Path.cwd())


def _typed_in(workflow: Any) -> Path:
    """`dwell run` says where it was typed. Cluster jobs inherit the answer."""
    if TYPED_IN_VARIABLE not in os.environ:
        os.environ[TYPED_IN_VARIABLE] = str(_left_for(workflow.overwrite_workdir).absolute())
    return Path(os.environ[TYPED_IN_VARIABLE])


@contextmanager
def _ending_plainly(workflow: Any = None) -> Iterator[None]:
    """Snakemake would dress any exception as a fault in the Snakefile. Give `workflow` once that holds its lock."""
    try:
        yield
    except (DwellError, OSError) as error:
        print(f"error: {explain(error)}", file=sys.stderr, flush=True)
        if workflow:
            workflow.persistence.unlock()
        os._exit(1)


def plan_run(workflow: Any, config: Mapping[str, Any]) -> Plan:
    with _ending_plainly():
        plan = Plan(read_yaml(ROOT / "conf" / "config.yaml") | dict(config), _typed_in(workflow))
        if workflow.is_main_process and not workflow.output_settings.dryrun:
            lock_work_directory()
    os.environ["PYTHONUTF8"] = "1"
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    return plan


def _outputs_at_stake(workflow: Any) -> Iterator[Path]:
    """What Snakemake will delete before it runs a job."""
    for job in workflow.dag.needrun_jobs():
        for output in filter(os.path.exists, job.output):
            path = Path(output)
            # Format 1 kept no ledger, but Snakemake knows which files its jobs made.
            if path.is_dir() or is_listed(path) or not workflow.persistence.metadata(output):
                yield path


def start_run(workflow: Any, plan: Plan) -> None:
    """Snakemake has its lock, and is about to start the first job."""
    sign_lock()
    with _ending_plainly(workflow):
        if plan.settings.get("overwrite"):
            allow_overwriting()
        check_replaceable(_outputs_at_stake(workflow), "--config overwrite=true")
    # A job that fails leaves no output, and Snakemake would then take the older results behind it to be up to date.
    for job in workflow.dag.needrun_jobs() if workflow.dag_settings.force_incomplete else ():
        if any(map(os.path.exists, job.output)):
            job.register()
    # A node may be unable to write to the home folder, where Snakemake, matplotlib and our kernels keep caches.
    os.environ[SPARE_VARIABLE] = os.path.abspath(".snakemake/cache/dwell")
    if workflow.non_local_exec:
        os.environ["DWELL_CACHE"] = str(usual_folder())
        os.environ["XDG_CACHE_HOME"] = os.path.abspath(".snakemake/cache")
    elif (limiter := getattr(workflow.scheduler, "job_rate_limiter", None)) and limiter.max_jobs >= NEVER_REACHED:
        # Each job leaves the limiter one more timer that wakes every second. A hundred take a third of a core.
        workflow.scheduler.job_rate_limiter = None
    if WATCH.is_on:
        WATCH.begin(workflow, plan)


def closing_words(plan: Plan) -> None:
    if not (summary := Path("exp/summary.txt")).exists() or not (table := Path("exp/results.tsv")).exists():
        return
    best = best_on_dev(read_results(table))
    lines = [
        summary.read_text(encoding="utf-8"),
        f"The system {best['system']} did best on dev. What to try next:",
        f"  open {shlex.quote(str(plan.as_typed('exp/report.html')))}",
        f"  dwell transcribe {shlex.quote(str(plan.as_typed(best['model'])))} your.wav",
    ]
    if plan.inputs.corpus == "demo":
        lines += [
            "  ./run.sh --config systems=all      # the five papers' systems",
            "  ./run.sh --directory work --config train=DIR test=DIR lexicon=FILE      # your own speech",
        ]
    WATCH.closing_words = "\n".join(["", *lines, ""])
    if not WATCH.is_on:
        WATCH.end(failed=False)
