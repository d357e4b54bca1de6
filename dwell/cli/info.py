"""`dwell info`."""

import argparse

from dwell.api.describing import describe_model


def info(arguments: argparse.Namespace) -> None:
    rows = describe_model(arguments.model)
    width = max(len(name) for name, _ in rows) + 1
    for name, value in rows:
        print(f"{name + ':':{width}} {value}")
