"""The start and the end of a run: its checks, its environment and its closing words."""

import importlib.util
import json
import os
import secrets
import shlex
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dwell.compiled.cache import SPARE_VARIABLE
from dwell.errors import DwellError, explain
from dwell.features.encoders.fetching import find_model
from dwell.io.audio.pipes import allow_pipes
from dwell.io.files.downloads import with_secrets_apart
from dwell.io.files.opening import STANDARD_INPUT, is_read_once, kept_copy, on_disk
from dwell.io.files.ownership import allow_overwriting, check_replaceable, check_writable, is_listed
from dwell.messages import COMMAND_VARIABLE, RUN, from_work_directory, setting
from dwell.processes import PARENT_VARIABLE, exit_with
from dwell.report.results import best_on_dev, read_results
from dwell.resources import ROOT
from dwell.workflow import cluster, snakemake_gaps
from dwell.workflow.damage import check_finished_stages
from dwell.workflow.launching import SETTINGS_VARIABLE, TYPED_IN_VARIABLE, python_environment
from dwell.workflow.locking import lock_work_directory, refuse_job_of_another_run, sign_lock
from dwell.workflow.old_models import drop_needless_copies, keep_old_models
from dwell.workflow.plan import NETWORK_RULES, Plan
from dwell.workflow.remembering import (
    FILE_KEYS,
    SETTINGS_FILE,
    RunSettings,
    read_remembered,
    refuse_demo_over_results,
    remember,
    settle,
)
from dwell.workflow.settings import read_yaml
from dwell.workflow.terminal.watch import WATCH

_kept_models: dict[Path, Path] = {}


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


def _with_pipes_kept(run: RunSettings, is_dry: bool) -> RunSettings:
    """A pipe can be read only once, and only here. Stages and later runs get a copy."""
    for key in filter(run.values.get, FILE_KEYS):
        path = STANDARD_INPUT if run.values[key] == "-" else run.typed_in[key] / run.values[key]
        if is_read_once(path):
            run.values[key] = str(on_disk(path) if is_dry else kept_copy(path, Path("exp/given", key)))
            run.typed_in[key] = Path.cwd()
    return run


def _plan_as_asked(workflow: Any, config: Mapping[str, Any]) -> Plan:
    exit_with(PARENT_VARIABLE)
    typed_in = _typed_in(workflow)
    is_dry = workflow.output_settings.dryrun
    given = {**config, **json.loads(os.environ.pop(SETTINGS_VARIABLE, "{}"))}
    run = settle(read_yaml(ROOT / "conf" / "config.yaml"), given, typed_in)
    allow_pipes(run.values.get("allow_pipes", False))
    if run.values.get("url"):
        run.values["url"] = with_secrets_apart(run.values["url"])
    if run.are_remembered:
        shown = os.path.relpath(SETTINGS_FILE, typed_in)
        print(f"This run names no corpus, so it starts from the last one's settings, in {shown}", file=sys.stderr)
    plan = Plan(_with_pipes_kept(run, is_dry), typed_in)
    if plan.inputs.corpus == "demo":
        refuse_demo_over_results()
    if not is_dry:
        lock_work_directory()
    return plan


def _plan_of_a_job(workflow: Any) -> Plan:
    refuse_job_of_another_run()
    if (run := read_remembered()) is None:
        raise DwellError(f"{SETTINGS_FILE.absolute()} is missing. Every node must see the work directory.")
    defaults = read_yaml(ROOT / "conf" / "config.yaml")
    blank = {key: "" for key, value in defaults.items() if isinstance(value, str)}
    run = RunSettings(blank | run.values, {"systems": Path.cwd()} | run.typed_in)
    return Plan(run, _typed_in(workflow), is_job=True)


def plan_run(workflow: Any, config: Mapping[str, Any]) -> Plan:
    os.environ.setdefault(COMMAND_VARIABLE, RUN)
    with _ending_plainly():
        plan = _plan_as_asked(workflow, config) if workflow.is_main_process else _plan_of_a_job(workflow)
    os.environ.update(python_environment())
    return plan


def _outputs_at_stake(workflow: Any) -> Iterator[Path]:
    """What Snakemake will delete before it runs a job."""
    for job in workflow.dag.needrun_jobs():
        for output in filter(os.path.exists, job.output):
            path = Path(output)
            # A file that no ledger lists may be the user's. Snakemake knows which ones its jobs made.
            if path.is_dir() or is_listed(path) or not workflow.persistence.metadata(output):
                yield path


def _check_for_jax(workflow: Any) -> None:
    trains_networks = any(job.rule.name in NETWORK_RULES for job in workflow.dag.needrun_jobs())
    if trains_networks and not all(map(importlib.util.find_spec, ("jax", "optax"))):
        cause = "`hybrid`, `fast`, `best` and `pretrained` are trained with JAX, which is not installed"
        remedy = f"Run `pip install jax optax`, or where it has no wheel give {setting('systems', 'tri')}"
        raise DwellError(f"{cause}. {remedy}.")


def _check_before_any_job(workflow: Any, plan: Plan) -> None:
    check_replaceable(_outputs_at_stake(workflow))
    check_writable({Path(output).parent for job in workflow.dag.needrun_jobs() for output in job.output})
    check_finished_stages(workflow.dag)
    _check_for_jax(workflow)
    if workflow.non_local_exec:
        cluster.check_work_directory()
    if any(job.rule.name == "prepare_encoder" for job in workflow.dag.needrun_jobs()):
        # Here the download has the terminal for its bar, and its failure costs no training.
        find_model(str(plan.inputs.encoder))


def start_run(workflow: Any, plan: Plan) -> None:
    """Snakemake has its lock, and is about to start the first job."""
    sign_lock()
    with _ending_plainly(workflow):
        cluster.end_abandoned_jobs(workflow.executor_settings)
        if plan.settings.get("overwrite"):
            allow_overwriting()
        _check_before_any_job(workflow, plan)
        remember(plan.run)
        if not plan.settings.get("overwrite"):
            _kept_models.update(keep_old_models(workflow.dag))
    snakemake_gaps.let_chains_of_a_rule_run(workflow)
    snakemake_gaps.mark_outdated_results(workflow)
    # A node may be unable to write to the home folder. Kernels are code, so none that lay here before is loaded.
    os.environ[SPARE_VARIABLE] = os.path.abspath(f".snakemake/kernels-{secrets.token_hex(8)}")
    if workflow.non_local_exec:
        cluster.prepare_for_jobs()
        snakemake_gaps.keep_settings_from_shells(workflow)
        snakemake_gaps.record_submissions(workflow)
    else:
        snakemake_gaps.drop_idle_rate_limiter(workflow)
    if WATCH.is_on:
        WATCH.begin(workflow, plan)


def _closing_lines(plan: Plan) -> list[str]:
    summary = Path("exp/summary.txt")
    table = Path("exp/results.tsv")
    if not summary.exists() or not table.exists():
        return []
    best = best_on_dev(read_results(table))
    lines = [
        from_work_directory(summary.read_text(encoding="utf-8"), plan.as_typed("")),
        f"The system {best['system']} did best on dev. What to try next:",
        f"  open {shlex.quote(str(plan.as_typed('exp/report.html')))}",
        f"  dwell transcribe {shlex.quote(str(plan.as_typed(best['model'])))} your.wav",
    ]
    if plan.inputs.corpus == "demo":
        lines += [
            "  ./run.sh --config systems=all      # the five papers' systems",
            "  ./run.sh --directory work --config train=DIR test=DIR lexicon=FILE      # your own speech",
        ]
    return lines


def end_run(workflow: Any, plan: Plan, failed: bool) -> None:
    lines = [f"The old model is kept in {plan.as_typed(copy)}" for copy in drop_needless_copies(_kept_models)]
    shutil.rmtree(os.environ.pop(SPARE_VARIABLE), ignore_errors=True)
    if not failed:
        cluster.forget_jobs()
        # After a run of some stages only, the results may be those of other settings.
        if any(job.rule.name == "collect_results" for job in workflow.dag.jobs):
            lines += _closing_lines(plan)
    WATCH.closing_words = "\n".join(["", *lines, ""]) if lines else ""
    if not WATCH.is_on:
        WATCH.end(failed=False)
