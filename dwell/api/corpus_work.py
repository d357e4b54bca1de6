"""What `dwell transcribe` and `dwell align` share: working through a corpus, and checking where the output goes."""

import itertools
import logging
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from dwell.corpus.splitting import assign_groups
from dwell.corpus.utterances import Corpus, Utterance, seconds_of
from dwell.corpus.validation import measure, too_many_skipped
from dwell.errors import InputError, UtteranceError, raise_all
from dwell.io.files.atomic import is_stream
from dwell.io.files.ownership import check_replaceable, check_writable
from dwell.parallel import forked_map
from dwell.progress import progress

Found = TypeVar("Found")
log = logging.getLogger(__name__)


def check_corpus(data: Corpus, rate: int) -> None:
    """Measure it, group its utterances, and say what is amiss."""
    measure(data, rate)
    raise_all(data.problems)
    if not data.utterances and not data.skipped:
        raise InputError(data.path, None, "holds no utterances", "List them in wav.scp")
    assign_groups(data.utterances)
    for warning in data.warnings:
        log.warning("warning: %s", warning)


def work_through(
    data: Corpus, work: Callable[[list[Utterance]], Iterable[tuple[str, Found | UtteranceError]]], threads: int
) -> dict[str, Found]:
    """Give `work` each group of a corpus that has been checked. What fails is added to the corpus's skipped."""
    if threads == 1:  # Then progress shows utterance by utterance.
        groups = map(work, data.groups())
    else:
        longest_first = sorted(data.groups(), key=seconds_of, reverse=True)  # So that the threads end together.
        groups = map(iter, forked_map(lambda group: list(work(group)), longest_first, threads))
    results = {}
    for key, outcome in progress(itertools.chain.from_iterable(groups), "utterance", len(data.utterances)):
        if isinstance(outcome, UtteranceError):
            data.skipped[key] = str(outcome)
        else:
            results[key] = outcome
    return dict(sorted(results.items()))


def report_skipped(data: Corpus, done: int, allowed_share: float) -> None:
    """After the output is written, so that what did work is not lost."""
    raise_all(too_many_skipped(data.path, data.skipped, done + len(data.skipped), allowed_share))
    for key, reason in sorted(data.skipped.items()):
        log.warning("skipped %s: %s", key, reason)
    if data.skipped:
        log.warning("%d utterances done, %d skipped", done, len(data.skipped))


def check_outputs(files: Iterable[Path]) -> None:
    """Before any work."""
    files = list(files)
    for file in files:
        if file.is_dir():
            raise InputError(file, None, "is a folder, not a file", "Name another place for the output")
        if file.parent.is_file():
            raise InputError(file.parent, None, "is a file, not a folder", "Name another place for the output")
    files = [file for file in files if not is_stream(file)]
    check_replaceable(files)
    check_writable(files)
