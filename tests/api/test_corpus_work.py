"""Sharing a corpus's groups among threads."""

import threading
from pathlib import Path

from dwell.api.corpus_work import work_through
from dwell.corpus.utterances import Corpus, Utterance
from dwell.errors import UtteranceError


def corpus(**seconds):
    return Corpus(Path("data"), [Utterance(key, key, seconds=length, group=key) for key, length in seconds.items()])


def test_the_longest_group_starts_at_once_wherever_it_stands():
    long_has_started = threading.Event()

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
