"""Cut a corpus's long utterances into short ones that can be trained on."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence

from dwell.alignment.doubts import AlignedUtterance
from dwell.corpus.splitting import shuffled
from dwell.corpus.utterances import Utterance
from dwell.io.audio.reading import read_audio
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.phones import NOISE
from dwell.lang.lexicon.transcripts import Speller
from dwell.recognition.gaps import GapClock
from dwell.training.long_start import FRONT_END, MOST_SECONDS, first_passages

LONG_SECONDS = 40.0
STARTING_SECONDS = 1200.0  # Of long utterances, which the first model learns from.


def is_long(utterance: Utterance) -> bool:
    return bool(utterance.audio) and utterance.seconds > LONG_SECONDS


def _part(whole: Utterance, number: int, start: float, end: float, words: Sequence[str]) -> Utterance:
    assert whole.audio
    audio = whole.audio._replace(start=round(whole.audio.start + start, 4), end=round(whole.audio.start + end, 4))
    return Utterance(f"{whole.key}-{number:05d}", whole.speaker, list(words), audio, whole.recording or whole.key)


def _phones(word: str, lexicon: Lexicon) -> list[str]:
    if word not in lexicon:
        return [NOISE]
    return [phone for syllable in lexicon.entries[word][0].syllables for phone in syllable]


def _starting_sample(utterances: Sequence[Utterance], lexicon: Lexicon) -> Iterator[tuple[Utterance, Sequence[str]]]:
    """Some of the long utterances, each with its spoken words."""
    speller = Speller(lexicon)
    long = {utterance.key: utterance for utterance in utterances if is_long(utterance)}
    seconds = 0.0
    for key in shuffled(list(long)):
        if seconds >= STARTING_SECONDS:
            return
        if words := speller.spoken_words(long[key].words or ()):
            seconds += min(long[key].seconds, MOST_SECONDS)
            yield long[key], words


def cut_with_no_model(utterances: Sequence[Utterance], lexicon: Lexicon) -> Iterator[Utterance]:
    """The short utterances, and passages from a sample of the long ones."""
    yield from (dataclasses.replace(utterance, group="") for utterance in utterances if not is_long(utterance))
    sample = list(_starting_sample(utterances, lexicon))
    if not sample:
        return
    clock = FRONT_END.clock
    cepstra = [FRONT_END.compute(read_audio(whole.audio, clock.sample_rate)) for whole, _ in sample if whole.audio]
    texts = [[_phones(word, lexicon) for word in words] for _, words in sample]
    for (whole, words), passages in zip(sample, first_passages(cepstra, texts, lexicon.nuclei), strict=True):
        for number, passage in enumerate(passages):
            start = clock.boundary_seconds(passage.first)
            end = clock.boundary_seconds(passage.last)
            yield _part(whole, number, start, end, [words[place] for place in passage.words])


def cut_as_aligned(utterances: Sequence[Utterance], found: Mapping[str, AlignedUtterance]) -> Iterator[Utterance]:
    """Speech with no text, and text with no speech, are left out."""
    for whole in (utterance for utterance in utterances if utterance.key in found):
        aligned = found[whole.key]
        labels = (word.label for word in aligned.result.words)
        clock = GapClock(aligned.gaps, words=())
        for number, passage in enumerate(aligned.passages):
            start = clock.start(float(passage.edges[0]))
            end = clock.end(float(passage.edges[-1]))
            yield _part(whole, number, start, end, list(itertools.islice(labels, len(passage.words))))
