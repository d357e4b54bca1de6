"""The loop in which a graph spells a word out: an n-gram over phones, entered where the word model has backed off."""

import functools
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers
from dwell.graph.grammar import ngram_arcs
from dwell.graph.search_graph import BACK_OFF, NO_UNIT, NO_WORD, ArcList, joined
from dwell.graph.transcript import Spellings
from dwell.io.kaldi.arpa import END
from dwell.lang.lexicon.graphones import Transducer
from dwell.lang.lexicon.spelling import SYLLABLE_MARK, SpellingModel
from dwell.lang.lexicon.units import PLACES, SYLLABLE_END, WORD_END, WORD_START, Units, label_of
from dwell.lang.ngrams.model import NATS, NgramModel, begin, look_up

EXIT = -1
REMEMBERED_WORDS = 1 << 16
Sound = tuple[int, ...]  # A word's labels.


class LoopArcs(NamedTuple):
    """Their units are symbols. They start at node 0, and a word's last phone leads to EXIT."""

    arcs: ArcList
    nodes: int


def _symbols(model: NgramModel, units: Units) -> Array:
    """For each of the model's words. The markers, and phones that the units lack, get NO_UNIT."""
    symbols = {name: label * PLACES for name, label in units.labels.items()}
    symbols |= {name + SYLLABLE_MARK: symbol + SYLLABLE_END for name, symbol in symbols.items()}
    return integers([symbols.get(word, NO_UNIT) for word in model.words])


def loop_arcs(model: NgramModel, units: Units) -> LoopArcs:
    """A word's first and last phones are symbols of their own. So its start does not back off, and its end is
    charged on a second arc of the phone before. No word is empty, and the others share that probability.
    """
    trie = model.trie
    symbols = _symbols(model, units)
    usable = np.flatnonzero(symbols != NO_UNIT)
    _, start = begin(trie)
    weights, histories = look_up(trie, np.full(len(usable), start), usable, stepping=True)
    (empty,), _ = look_up(trie, np.array([start]), np.array([END]))
    first_costs = NATS * (weights - np.log10(1 - 10.0**empty))
    firsts = ArcList(0 * usable, histories + 1, symbols[usable] + WORD_START, 0 * usable, first_costs)

    inner = ngram_arcs(model, symbols)
    inner = inner._replace(sources=inner.sources + 1, targets=inner.targets + 1)
    backing = inner.chosen(inner.units == BACK_OFF)
    spoken = inner.chosen(inner.words != NO_WORD)
    going_on = joined([firsts, spoken._replace(units=spoken.words)])
    end_weights, _ = look_up(trie, going_on.targets - 1, np.full(len(going_on.targets), END))
    ending = going_on._replace(
        targets=np.full(len(end_weights), EXIT),
        units=going_on.units | WORD_END | SYLLABLE_END,
        costs=going_on.costs + NATS * end_weights,
    )
    # A large n-gram is applied by following the word model's back-offs, so these are not marked as such.
    arcs = joined([going_on, ending, backing._replace(units=np.full(len(backing.units), NO_UNIT))])
    return LoopArcs(arcs._replace(words=np.full(len(arcs.words), NO_WORD)), nodes=len(trie.backoffs) + 1)


def _as_text(labels: Sequence[int]) -> str:
    return "".join(chr(ord(" ") + label) for label in labels)


class KnownSounds(NamedTuple):
    """Each pronunciation of the graph's own words."""

    text: Array  # UTF-8: a line for each, with a character for each label.
    words: Array

    @classmethod
    def of(cls, words: Sequence[Spellings]) -> "KnownSounds":
        lines = "\n".join(_as_text(list(map(label_of, symbols))) for spellings in words for symbols in spellings)
        numbers = np.repeat(np.arange(len(words)), list(map(len, words)))
        return cls(np.frombuffer(lines.encode(), np.uint8), integers(numbers))


class SpellingLoop:
    """Says what a path through the loop stands for."""

    def __init__(self, word: int, spelling: SpellingModel, known: KnownSounds, units: Units) -> None:
        """`word` marks the arcs into the loop."""
        self.word = word
        self.spelling = spelling
        self.known = known
        self.units = units
        self._transducer = Transducer(spelling.letters)
        self.written = functools.lru_cache(REMEMBERED_WORDS)(self._written)

    @functools.cached_property
    def _word_of_sound(self) -> dict[str, int]:
        return dict(zip(self.known.text.tobytes().decode().split("\n"), self.known.words.tolist(), strict=False))

    def known_word(self, sound: Sound) -> int:
        """The number of a word of the graph that sounds so, or NO_WORD."""
        return self._word_of_sound.get(_as_text(sound), NO_WORD)

    def _written(self, sound: Sound) -> str:
        phones = [self.units.names[label] for label in sound]
        return unicodedata.normalize("NFC", "".join(self._transducer.best(phones) or phones))
