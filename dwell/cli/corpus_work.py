"""What `dwell transcribe` and `dwell align` share: working through a corpus, and checking where the output goes."""

import logging
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

from dwell.corpus.splitting import assign_groups
from dwell.corpus.utterances import Corpus, Utterance
from dwell.corpus.validation import measure, too_many_skipped
from dwell.errors import InputError, UtteranceError, raise_all
from dwell.io.atomic import is_stream
from dwell.io.ownership import check_replaceable, check_writable
from dwell.parallel import ordered_map
from dwell.progress import progress

Outcome = TypeVar("Outcome")
log = logging.getLogger(__name__)


def check_corpus(data: Corpus, rate: int) -> None:
    """Measure it, and say what is amiss."""
    measure(data, rate)
    raise_all(data.problems)
    if not data.utterances and not data.skipped:
        raise InputError(data.path, None, "holds no utterances", "List them in wav.scp")
    for warning in data.warnings:
        log.warning("warning: %s", warning)


def work_through(
    data: Corpus, work: Callable[[list[Utterance]], Iterator[tuple[str, Outcome | UtteranceError]]], threads: int
) -> dict[str, Outcome]:
    """Of a corpus that has been measured."""
    assign_groups(data.utterances)
    batches = (
        map(work, data.groups())
        if threads == 1
        else ordered_map(lambda group: iter(list(work(group))), data.groups(), threads)
    )
    results = {}
    for key, outcome in progress((pair for batch in batches for pair in batch), "utterance", len(data.utterances)):
        if isinstance(outcome, UtteranceError):
            data.skipped[key] = str(outcome)
        else:
            results[key] = outcome
    return dict(sorted(results.items()))


def report_skipped(data: Corpus, done: int, share: float) -> None:
    """After the output is written, so that what did work is not lost."""
    raise_all(too_many_skipped(data.path, data.skipped, done + len(data.skipped), share))
    for key, reason in sorted(data.skipped.items()):
        log.warning("skipped %s: %s", key, reason)
    if data.skipped:
        log.warning("%d utterances done, %d skipped", done, len(data.skipped))


def check_outputs(files: Iterable[Path]) -> None:
    """Before any work."""
    files = list(files)
    for file in files:
        if file.is_dir() or file.parent.is_file():
            cause = "is a folder, not a file" if file.is_dir() else "is a file, not a folder"
            raise InputError(file if file.is_dir() else file.parent, None, cause, "Name another place for the output")
    files = [file for file in files if not is_stream(file)]
    check_replaceable(files)
    check_writable(files)
