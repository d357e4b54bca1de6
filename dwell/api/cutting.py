"""Cut a corpus's long utterances into short ones that can be trained on."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence

from dwell.alignment.doubts import Aligned
from dwell.corpus.splitting import shuffled
from dwell.corpus.utterances import Utterance
from dwell.features.mfcc import FeatureOptions, compute_mfcc
from dwell.io.audio import read_audio
from dwell.lang.lexicon import Lexicon
from dwell.lang.phones import NOISE
from dwell.lang.transcripts import Speller
from dwell.recognition.gaps import GapClock
from dwell.training.long_start import MOST_FRAMES, first_passages

LONG_SECONDS = 40.0
STARTING_SECONDS = 1200.0  # Of long utterances, which the first model learns from.


def is_long(utterance: Utterance) -> bool:
    return bool(utterance.audio) and utterance.seconds > LONG_SECONDS


def _part(whole: Utterance, number: int, start: float, end: float, words: Sequence[str]) -> Utterance:
    assert whole.audio
    audio = whole.audio._replace(start=round(whole.audio.start + start, 4), end=round(whole.audio.start + end, 4))
    return Utterance(f"{whole.key}-{number:05d}", whole.speaker, list(words), audio, whole.recording or whole.key)


def cut_with_no_model(utterances: Sequence[Utterance], lexicon: Lexicon) -> Iterator[Utterance]:
    """The short utterances, and passages from a sample of the long ones."""
    yield from (dataclasses.replace(utterance, group="") for utterance in utterances if not is_long(utterance))
    speller = Speller(lexicon)
    options = FeatureOptions()
    seconds = 0.0
    long = {u.key: u for u in utterances if is_long(u)}
    chosen = []
    cepstra = []
    for whole in (long[key] for key in shuffled(list(long))):
        if seconds < STARTING_SECONDS and whole.audio and (words := speller.spoken_words(whole.words or ())):
            cepstra.append(compute_mfcc(read_audio(whole.audio, options.sample_rate), options))
            chosen.append((whole, words))
            seconds += min(whole.seconds, MOST_FRAMES * options.shift_seconds)

    def phones(word: str) -> list[str]:
        return [p for syllable in lexicon.entries[word][0].syllables for p in syllable] if word in lexicon else [NOISE]

    found = first_passages(cepstra, [list(map(phones, words)) for _, words in chosen], lexicon.nuclei) if chosen else ()
    for (whole, words), passages in zip(chosen, found, strict=True):
        for number, (first, last, places) in enumerate(passages):
            start = options.boundary_seconds(first)
            end = options.boundary_seconds(last)
            yield _part(whole, number, start, end, [words[place] for place in places])


def cut_as_aligned(utterances: Sequence[Utterance], found: Mapping[str, Aligned]) -> Iterator[Utterance]:
    """Speech with no text, and text with no speech, are left out."""
    for whole in (utterance for utterance in utterances if utterance.key in found):
        words = iter(found[whole.key].result.words)
        clock = GapClock(found[whole.key].gaps, words=())
        for number, placed in enumerate(found[whole.key].placed):
            start, end = placed.edges[[0, -1]].tolist()
            yield _part(whole, number, clock.start(start), clock.end(end), [next(words).label for _ in placed.words])
