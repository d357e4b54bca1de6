"""Follow a run's jobs, and say what runs, how long is left, and how it ended."""

import contextlib
import logging
import os
import sys
import threading
import time
from collections import Counter
from typing import Any

from dwell.errors import DwellError
from dwell.messages import TRAIN, typed_command
from dwell.workflow.commands import TAIL_VARIABLE
from dwell.workflow.plan import Plan
from dwell.workflow.terminal.forecast import Forecast, roughly
from dwell.workflow.terminal.logs import AGAIN, cause_of_failure, how_far, what_was_found
from dwell.workflow.terminal.screen import Rows, Screen
from dwell.workflow.terminal.stages import PlannedJob, describe, guess_seconds

MOST_ROWS = 8
WORTH_A_LINE = 5.0  # Seconds. On a terminal, quicker stages leave none.


class Watch:
    def __init__(self) -> None:
        self.is_on = False
        self.is_stopped = False
        self.closing_words = ""
        self._screen = Screen()
        self._lock = threading.RLock()
        self._began = time.monotonic()
        self._jobs: dict[int, PlannedJob] = {}
        self._running: dict[int, float] = {}  # Since when.
        self._failed: dict[int, str] = {}
        self._errors: list[str] = []
        self._stage_starts: dict[str, float] = {}

    def begin(self, workflow: Any, plan: Plan) -> None:
        os.environ[TAIL_VARIABLE] = "0"
        dag = workflow.dag
        self._plan = plan
        self._is_local = not workflow.non_local_exec
        self._slots = workflow.cores if self._is_local else workflow.nodes
        self._jobs = {dag.jobid(job): PlannedJob.of(job, dag) for job in dag.needrun_jobs() if job.log}
        self._stages = {number: describe(plan, job) for number, job in self._jobs.items()}
        self._unfinished = Counter(self._stages.values())
        self._done = set[int]()
        self._sizes = self._unfinished.copy()
        self._unchecked = {job.wildcards["set"] for job in self._jobs.values() if job.rule == "validate_data"}
        self._make_forecast()
        if not self._unchecked:
            self._introduce()
        self._screen.open_panel(self._rows)

    def _make_forecast(self) -> None:
        jobs = {number: job for number, job in self._jobs.items() if number not in self._done}
        needs = {number: job.needs for number, job in jobs.items()}
        self._forecast = Forecast(guess_seconds(self._plan, jobs, self._stages), needs, max(self._slots, 1))

    def _introduce(self) -> None:
        said = set()  # An aligner's training set is its dev set too.
        for key, data in self._plan.sets.items():
            if (data.source, data.part) not in said:
                with contextlib.suppress(DwellError, OSError, ValueError):  # The targets may need no such set.
                    self._screen.say(what_was_found(data.name, self._plan.work / "exp/data" / key))
                    said.add((data.source, data.part))
        what = "training" if typed_command() == TRAIN else "run"
        queue = "" if self._is_local else ", and whatever the queue adds"
        self._screen.say(f"The {what} should take {roughly(self._forecast.left({}))}{queue}.")

    def _rows(self) -> Rows:
        with self._lock:
            now = time.monotonic()
            far = {number: how_far(self._jobs[number].log) for number in self._running}
            rows: dict[str, tuple[str, float | None]] = {}
            for number, (words, share) in far.items():
                stage = self._stages[number]
                size = self._sizes[stage]
                if done := size - self._unfinished[stage]:
                    words = f"job {done + 1} of {size}"
                    share = done / size
                rows[stage] = f"{stage}, {words}" if words else stage, share or None
            left = self._forecast.left({n: (now - since, far[n][1]) for n, since in self._running.items()})
            count = f"{len(self._done)} of {len(self._jobs)} jobs done"
            spent = now - self._began
            total = (count, 0.0) if self._unchecked else (f"{count}; {roughly(left)} left", spent / (spent + left))
            return [*list(rows.values())[:MOST_ROWS], total]

    def job_started(self, number: int) -> None:
        if number not in self._jobs:
            return
        with self._lock:
            self._running[number] = time.monotonic()
            stage = self._stages[number]
            is_new = stage not in self._stage_starts
            self._stage_starts.setdefault(stage, time.monotonic())
        if is_new and not self._screen.has_panel:
            self._screen.say(f"[{len(self._stage_starts)}/{len(self._sizes)}] {stage}")

    def job_finished(self, number: int) -> None:
        if number not in self._running:
            return
        with self._lock:
            job = self._jobs[number]
            stage = self._stages[number]
            now = time.monotonic()
            self._forecast.finish(number, now - self._running.pop(number))
            self._failed.pop(number, None)
            self._done.add(number)
            self._unfinished[stage] -= 1
            if job.rule == "validate_data":
                self._unchecked.discard(job.wildcards["set"])
            is_checked = job.rule == "validate_data" and not self._unchecked
            if is_checked:
                self._make_forecast()  # Only now are the hours known.
        taken = now - self._stage_starts[stage]
        if self._screen.has_panel and not self._unfinished[stage] and taken >= WORTH_A_LINE:
            self._screen.say(f"{taken // 60:3.0f}:{int(taken % 60):02}  {stage}")
        if is_checked:
            self._introduce()

    def job_failed(self, number: int, reason: str) -> None:
        if number in self._jobs:
            with self._lock:
                self._running.pop(number, None)
                self._failed[number] = reason

    def note(self, level: int, message: str) -> None:
        """Snakemake's other messages. Until jobs run they may be the answer to a question, such as --unlock."""
        if level >= logging.ERROR:
            self._errors.append(message)
        elif level >= logging.WARNING or not self._jobs:
            self._screen.say(message)

    def _failure(self) -> str:
        if self.is_stopped or not (self._failed or self._errors):
            return f"The run was stopped. {AGAIN}"
        if not self._failed:
            logs = sorted(self._plan.work.glob(".snakemake/log/*.log"))[-1:] if self._jobs else []
            lines = [f"error: {message}" for message in self._errors]
            return "\n".join([*lines, *(f"The log is {self._plan.as_typed(log)}" for log in logs)])
        causes = {}
        for number, reason in self._failed.items():
            log = self._jobs[number].log
            causes[cause_of_failure(log, self._stages[number], reason)] = self._plan.as_typed(log)
        return "\n".join(f"error: {cause}\nThe log is {log}" for cause, log in list(causes.items())[:MOST_ROWS])

    def end(self, failed: bool) -> None:
        self._screen.close_panel()
        if failed and (self._jobs or self._errors):
            self._screen.say(self._failure())
        sys.stdout.buffer.write(self.closing_words.encode())
        sys.stdout.flush()


WATCH = Watch()
