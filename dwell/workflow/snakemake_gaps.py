"""What Snakemake has no setting or hook for. Nothing else changes its state."""

import os
from pathlib import Path
from typing import Any

from dwell.workflow.job_records import JobRecord

USUAL_JOBS_A_SECOND = 100  # A local run never reaches it.


def let_chains_of_a_rule_run(workflow: Any) -> None:
    """--until has chosen the jobs by now. Snakemake would also hold back each that waits for another of that rule."""
    workflow.dag.untilrules.clear()
    workflow.dag.untilfiles.clear()


def mark_outdated_results(workflow: Any) -> None:
    """A job that fails leaves no output, and Snakemake would then take the results behind it to be up to date."""
    for job in workflow.dag.needrun_jobs():
        if workflow.dag_settings.force_incomplete and any(map(os.path.exists, job.output)):
            job.register()


def drop_idle_rate_limiter(workflow: Any) -> None:
    """Each job leaves it one more timer that wakes every second. A hundred take a third of a core."""
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter and limiter.max_jobs >= USUAL_JOBS_A_SECOND:
        workflow.scheduler.job_rate_limiter = None


def keep_settings_from_shells(workflow: Any) -> None:
    """Plain `snakemake` would write them into each job's command line. A job reads them from the work directory."""
    workflow.config_settings.config_args = None
    workflow.config_settings.configfiles = []


def record_submissions(workflow: Any) -> None:
    """No event gives a scheduler's id for a job, and a status command gets nothing but that id."""
    job = next((job for job in workflow.dag.needrun_jobs() if not job.is_local), None)
    if job is None:
        return
    executor = workflow.scheduler.get_executor(job)
    run_jobs = executor.run_jobs
    report = executor.report_job_submission

    def run_with_fresh_logs(jobs: list[Any]) -> None:
        for log in (log for job in jobs for log in job.log):
            Path(log).unlink(missing_ok=True)  # An earlier attempt's last words would pass for this one's.
        run_jobs(jobs)

    def record_and_report(submitted: Any, *arguments: Any, **keywords: Any) -> None:
        if submitted.external_jobid and (logs := list(submitted.job.log)):
            JobRecord(
                job=str(submitted.external_jobid),
                log=str(logs[-1]),
                latency_seconds=workflow.execution_settings.latency_wait,
                is_slurms="slurm" in type(executor).__module__,
            ).write()
        report(submitted, *arguments, **keywords)

    executor.run_jobs = run_with_fresh_logs
    executor.report_job_submission = record_and_report
