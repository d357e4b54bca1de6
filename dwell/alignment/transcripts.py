"""Transcripts as graphs in a model's units."""

import functools
from collections.abc import Iterable, Sequence

from dwell.graph.transcript import Spellings, Transcript, expand_transcript
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.transcripts import WrittenWord
from dwell.lang.lexicon.units import NOISE_SYMBOL, PAUSE_LABEL, Units, label_of

CACHED_TRANSCRIPTS = 8192


class Transcripts:
    """Transcripts spelt in a model's units. A word that cannot be spelt becomes a noise."""

    def __init__(self, lexicon: Lexicon, units: Units) -> None:
        self.lexicon = lexicon
        self.units = units
        self._known = functools.cache(lambda word: units.spellings(lexicon, word))
        self.graph = functools.lru_cache(CACHED_TRANSCRIPTS)(self.uncached_graph)

    def spellings(self, word: str) -> Spellings:
        return (word in self.lexicon and self._known(word)) or {(NOISE_SYMBOL,): 1.0}

    def pronunciations(self, words: Iterable[str]) -> list[list[tuple[int, ...]]]:
        """Every one of each word."""
        return [list(self.spellings(word)) for word in words]

    def uncached_graph(self, words: tuple[str, ...]) -> Transcript:
        return expand_transcript([self.spellings(word) for word in words])

    def spoken(self, words: Sequence[str]) -> tuple[str, ...]:
        """Without words such as `!SIL`: a pause is allowed between any two words anyway."""
        return tuple(word for word in words if label_of(next(iter(self.spellings(word)))[0]) != PAUSE_LABEL)

    def spoken_written(self, written: Iterable[WrittenWord]) -> list[WrittenWord]:
        """Likewise."""
        spoken = (each._replace(words=self.spoken(each.words)) for each in written)
        return [each for each in spoken if each.words]

    def fewest_units(self, word: str) -> int:
        return min(map(len, self.spellings(word)))
