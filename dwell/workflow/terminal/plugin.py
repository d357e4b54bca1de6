"""The logger plugin: Snakemake's events, passed on to the watch."""

import logging
import re

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from dwell.workflow.terminal.watch import WATCH

_BOOKKEEPING = re.compile(
    "Using |Building DAG|Assuming |Complete log|Exiting because|Shutting down|WorkflowError:\\s+At least one job"
    "|RuleException:\\s+CalledProcessError|None$|host: "
)


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    has_filter = True
    has_formatter = True
    writes_to_file = False
    needs_rulegraph = False

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        message = record.getMessage().strip()
        event = fields.get("event")
        if event == LogEvent.JOB_INFO:
            WATCH.job_started(fields["jobid"])
        elif event == LogEvent.JOB_FINISHED:
            WATCH.job_finished(fields["job_id"])
        elif event == LogEvent.JOB_ERROR:
            WATCH.job_failed(fields["jobid"], fields.get("rule_msg") or "")
        elif message.startswith("Terminating processes on user request"):
            WATCH.is_stopped = True
        elif event in (None, LogEvent.ERROR) and message and not _BOOKKEEPING.match(message):
            WATCH.note(record.levelno, message)
