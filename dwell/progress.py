"""A progress bar on a terminal; a plain line now and then in a log."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

Item = TypeVar("Item")
SECONDS_BETWEEN_LINES = 3.0
log = logging.getLogger(__name__)


def progress(items: Iterable[Item], unit: str, total: int | None = None) -> Iterator[Item]:
    total = len(items) if isinstance(items, Sized) else total
    if sys.stderr.isatty():
        from tqdm import tqdm

        tqdm.monitor_interval = 0  # Its thread would keep the work from being forked.
        yield from tqdm(items, total=total, unit=unit, leave=False, delay=0.3, miniters=1)
        return
    said = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - said > SECONDS_BETWEEN_LINES:
            log.info("%s %d of %s", unit, done, total)
            said = time.monotonic()
