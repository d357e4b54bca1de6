"""Let a model transcribe recordings, and cut them into utterances to train on."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dwell.api.corpus_work import check_corpus, work_through
from dwell.api.system import System
from dwell.corpus.channels import split_channels
from dwell.corpus.model_labels import KEY_PREFIX
from dwell.corpus.splitting import assign_groups
from dwell.corpus.utterances import Corpus, Utterance
from dwell.io.annotations.timed import Interval, Result
from dwell.report.drafts import utterance_spans, utterances_of

LEAST_MEAN_CONFIDENCE = 0.5  # An utterance below it would count for too little to be worth its time.


class Labelled(NamedTuple):
    utterance: Utterance
    words: Sequence[Interval]  # On the utterance's clock.


def _parts(whole: Utterance, result: Result) -> Iterator[Labelled]:
    assert whole.audio
    spans = utterance_spans(result.words, min(result.duration, whole.seconds))
    for number, ((start, end, _), words) in enumerate(zip(spans, utterances_of(result.words), strict=True), 1):
        if sum(word.confidence or 0.0 for word in words) < LEAST_MEAN_CONFIDENCE * len(words):
            continue
        offset = whole.audio.start
        part = Utterance(
            key=f"{KEY_PREFIX}{whole.key}-{number:05d}",
            speaker=KEY_PREFIX + whole.speaker,
            words=[word.label for word in words],
            audio=whole.audio._replace(start=round(offset + start, 4), end=round(offset + end, 4)),
            recording=whole.recording or whole.key,
            seconds=end - start,
        )
        moved = (
            dataclasses.replace(word, start=round(word.start - start, 4), end=round(word.end - start, 4))
            for word in words
        )
        yield Labelled(part, list(moved))


def label_corpus(system: System, data: Corpus, threads: int) -> list[Labelled]:
    """What cannot be read is added to the corpus's skipped."""
    split_channels(data)
    check_corpus(data, system.sample_rate)
    results = work_through(data, system.pipeline().transcribe_group, threads)
    wholes = (whole for whole in data.utterances if whole.key in results and whole.audio)
    labelled = [part for whole in wholes for part in _parts(whole, results[whole.key])]
    assign_groups([part.utterance for part in labelled])
    return labelled
