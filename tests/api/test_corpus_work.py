"""Sharing a corpus's groups among threads."""

import multiprocessing
import subprocess
import sys
from pathlib import Path

import pytest

from dwell.api.corpus_work import work_through
from dwell.corpus.utterances import Corpus, Utterance
from dwell.errors import UtteranceError
from support.files import environment


def corpus(**seconds):
    return Corpus(Path("data"), [Utterance(key, key, seconds=length, group=key) for key, length in seconds.items()])


def test_the_longest_group_starts_at_once_wherever_it_stands():
    long_has_started = multiprocessing.Event()

    def work(group):
        if group[0].key == "long":
            long_has_started.set()
        yield group[0].key, long_has_started.wait(timeout=5)

    found = work_through(corpus(a=1, b=2, c=1, long=60), work, threads=2)
    assert all(found.values())


def test_threads_change_neither_the_order_of_the_results_nor_what_is_skipped():
    def work(group):
        for utterance in group:
            yield utterance.key, UtteranceError("is damaged") if utterance.key == "b" else utterance.seconds

    for threads in (1, 3):
        data = corpus(a=1, b=2, c=3, d=4)
        assert list(work_through(data, work, threads).items()) == [("a", 1), ("c", 3), ("d", 4)]
        assert data.skipped == {"b": "is damaged"}


FORKING = """
import logging, os, signal
from dwell.cli.process import guarded
from dwell.parallel import forked_map

def work(number):
    logging.getLogger("dwell").warning("said by each")
    if number == {fatal}:
        os.kill(os.getpid(), signal.SIGKILL)
    return number * number, os.getpid()

def main():
    squares, processes = zip(*forked_map(work, range(6), workers=2))
    print(*squares, os.getpid() in processes)

guarded(main)
"""


def forking(fatal=None):
    """In a process of its own, which has no other thread."""
    command = [sys.executable, "-c", FORKING.format(fatal=fatal)]
    return subprocess.run(command, capture_output=True, text=True, env=environment(), timeout=60, check=False)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_copies_of_the_process_do_the_work_and_a_warning_is_said_once():
    done = forking()
    assert (done.stdout, done.stderr) == ("0 1 4 9 16 25 False\n", "said by each\n")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_killed_copy_is_an_error():
    done = forking(fatal=3)
    assert done.returncode == 1
    assert done.stderr.endswith("Give fewer --threads.\n")
