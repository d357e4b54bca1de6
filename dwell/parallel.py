"""Ordered maps, over threads and over copies of the process."""

import logging
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from dwell.errors import DwellError
from dwell.processes import PARENT_VARIABLE, exit_with, this_process

Item = TypeVar("Item")
Result = TypeVar("Result")


def keep_blas_to_one_thread() -> None:
    """BLAS rounds by the way that it shares out its work, and by hand it would take every core."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def ordered_map(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Results come in the items' order, so sums do not depend on the number of threads."""
    if threads <= 1:
        yield from map(work, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    from threadpoolctl import threadpool_limits

    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


_inherited: dict[str, Any] = {}  # In a copy of the process: its work, and the items.


def _start_copy(work: Callable[[Item], Result], items: Sequence[Item], parent: str) -> None:
    _inherited.update(work=work, items=items)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # The parent answers for it.
    os.environ[PARENT_VARIABLE] = parent
    exit_with(PARENT_VARIABLE)
    keep_blas_to_one_thread()


def _work_in_copy(index: int) -> tuple[Any, list[tuple[str, int, str]]]:
    """With what it logs, which the parent says."""
    from logging.handlers import BufferingHandler

    logged = BufferingHandler(capacity=sys.maxsize)
    logging.root.handlers = [logged]
    result = _inherited["work"](_inherited["items"][index])
    return result, [(record.name, record.levelno, record.getMessage()) for record in logged.buffer]


def forked_map(work: Callable[[Item], Result], items: Sequence[Item], workers: int) -> Iterator[Result]:
    """For work on short clips, where threads would wait for Python's lock. It must change nothing but its result.

    Forking is safe only on Linux, and with no other thread. Elsewhere threads do the work.
    """
    if min(workers, len(items)) <= 1 or sys.platform != "linux" or threading.active_count() > 1:
        yield from ordered_map(work, items, workers)
        return
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    workers = min(workers, len(items))
    with ProcessPoolExecutor(workers, get_context("fork"), _start_copy, (work, items, this_process())) as pool:
        try:
            for result, logged in pool.map(_work_in_copy, range(len(items))):
                for name, level, message in logged:
                    logging.getLogger(name).log(level, "%s", message)
                yield result
        except BrokenProcessPool:
            raise DwellError("a worker was killed, perhaps for lack of memory. Give fewer --threads.") from None
