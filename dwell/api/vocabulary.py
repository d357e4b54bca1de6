"""A model's graph with a user's own words, and with the phrases that it is to listen for."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dwell.api.word_lists import WordLists
from dwell.graph.building import GraphOptions, word_loop
from dwell.graph.decoding_graph import DecodingGraph
from dwell.graph.junctions import AddedWord, with_added_words
from dwell.graph.transcript import Spellings
from dwell.lang.lexicon.entries import Lexicon, Pronunciation
from dwell.lang.lexicon.units import Units
from dwell.lang.lexicon.word_lists import Listed, ListReader
from dwell.models.acoustic import AcousticModel
from dwell.recognition.confidence.phrases import Phrase, PhraseList

# A user expects to hear what they list. So it is at least as likely as the model's mean word, and as one of these.
WORD_PROBABILITY = 0.005
PHRASE_PROBABILITY = 0.01
LIST_PROBABILITY = 0.2  # The entries of a long list share this.
MOST_PROBABILITY = 0.5  # Of one entry, however it is favoured. It falls as the list grows.
LETTER_GAIN = 2.0  # In nats.
MOST_GAINING_LETTERS = 12


def _spellings(ways: Iterable[Sequence[Pronunciation]], units: Units) -> Spellings:
    """Of words one after the other."""
    spelt = (([units.spell(word) or () for word in way], math.prod(word.probability for word in way)) for way in ways)
    return {tuple(itertools.chain(*words)): probability for words, probability in spelt if all(words)}


def _as_one_word(way: Sequence[Pronunciation]) -> list[Pronunciation]:
    syllables = tuple(syllable for word in way for syllable in word.syllables)
    return [Pronunciation(syllables, math.prod(word.probability for word in way))]


@dataclass(frozen=True)
class Vocabulary:
    lexicon: Lexicon  # With the added words.
    added: Sequence[Listed] = ()
    phrases: Sequence[Listed] = ()
    favour: float = 1.0  # A factor on the probabilities of both.

    @classmethod
    def of(cls, lists: WordLists, lexicon: Lexicon, units: Units, encoding: str) -> "Vocabulary":
        reader = ListReader(lexicon, units, encoding)
        added = () if lists.added is None else reader.words(lists.added)
        phrases = () if lists.phrases is None else reader.phrases(lists.phrases)
        return cls(lexicon, added, phrases, lists.favour)

    def phrase_list(self) -> PhraseList | None:
        return PhraseList([Phrase(phrase.label, phrase.words) for phrase in self.phrases]) if self.phrases else None

    def _cost(self, least: float, known: int, listed: int) -> float:
        usual = max(1 / known, min(least, LIST_PROBABILITY / listed))
        return -math.log(min(usual * self.favour, MOST_PROBABILITY / listed**0.5))

    def _cost_among_spellings(self, spellings: Spellings) -> float:
        """A pretrained model is very sure of its own misspellings, so an entry gains for each of its letters."""
        letters = min(max(map(len, spellings), default=0), MOST_GAINING_LETTERS)
        return math.log(len(self.added) + len(self.phrases)) / 2 - LETTER_GAIN * letters - math.log(self.favour)

    def _entries(self, known: int, units: Units) -> dict[tuple[str, ...], tuple[Spellings, float]]:
        """By the words that each is written as. A phrase's stay apart, so that they sound as they do elsewhere."""
        entries: dict[tuple[str, ...], tuple[Spellings, float]] = {}

        def add(labels: tuple[str, ...], ways: Iterable[Sequence[Pronunciation]], cost: float) -> None:
            spellings, other_cost = entries.get(labels, ({}, cost))
            entries[labels] = spellings | _spellings(ways, units), min(cost, other_cost)

        for word in self.added:
            add((word.label,), map(_as_one_word, word.ways), self._cost(WORD_PROBABILITY, known, len(self.added)))
        for phrase in self.phrases:
            add(phrase.words, phrase.ways, self._cost(PHRASE_PROBABILITY, known, len(self.phrases)))
        return entries

    def in_graph(self, built: DecodingGraph, model: AcousticModel, options: GraphOptions) -> DecodingGraph:
        if self.phrases and built.junctions and not len(built.junctions.nodes):
            # Phrases lie among other speech, which a grammar of whole sentences cannot follow.
            spellings = {word: model.units.spellings(self.lexicon, word) for word in built.words}
            built = word_loop({word: ways for word, ways in spellings.items() if ways}, model.tree, options)
        assert built.junctions is not None
        entries = self._entries(len(built.words), model.units)
        if built.only_spells(model):
            entries = {labels: (ways, self._cost_among_spellings(ways)) for labels, (ways, _) in entries.items()}
        numbers = dict(zip(dict.fromkeys(itertools.chain(*entries)), itertools.count(len(built.words)), strict=False))
        added = [AddedWord([numbers[label] for label in labels], *entry) for labels, entry in entries.items()]
        graph = with_added_words(built.graph, built.junctions, added, model.tree, options.pause_probability)
        return built._replace(graph=graph, words=[*built.words, *numbers], junctions=None, added=len(numbers))
