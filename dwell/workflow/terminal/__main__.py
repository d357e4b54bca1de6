"""Snakemake, with our logger plugin."""

import contextlib
import io
import logging
import sys

from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import format_exception_to_string
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from dwell.workflow.terminal import plugin
from dwell.workflow.terminal.watch import WATCH


def run() -> bool:
    said = io.StringIO()
    with contextlib.redirect_stderr(said):  # It would announce the profile.
        try:
            parser, arguments = parse_args(None)
        except SystemExit:
            print(*said.getvalue().splitlines()[-1:], file=sys.__stderr__)  # Without pages of usage.
            raise
    return bool(args_to_api(arguments, parser))


def main() -> None:
    # By hand, since the registry finds only packages at the top level.
    LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_dwell", plugin)
    WATCH.is_on = True
    try:
        status = int(not run())
    except KeyboardInterrupt:
        status = 130
    except Exception as error:
        WATCH.note(logging.ERROR, format_exception_to_string(error).strip())
        status = 1
    WATCH.end(failed=bool(status))
    sys.exit(status)


if __name__ == "__main__":
    main()
