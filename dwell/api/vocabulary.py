"""A model's graph with a user's own words, and with the phrases that it is to listen for."""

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
from dwell.recognition.judging.phrases import Phrase, PhraseList

# A user expects to hear what they list. So it is at least as likely as the model's mean word, and as one of these.
WORD_PROBABILITY = 0.005
PHRASE_PROBABILITY = 0.01
LIST_PROBABILITY = 0.2  # The entries of a long list share this.
MOST_PROBABILITY = 0.5  # Of one entry, however it is favoured. It falls as the list grows.


def _spellings(ways: Iterable[Pronunciation], units: Units) -> Spellings:
    return {symbols: way.probability for way in ways if (symbols := units.spell(way))}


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

    def _new_words(self, known: Sequence[str], units: Units) -> dict[str, AddedWord]:
        new: dict[str, AddedWord] = {}

        def add(label: str, ways: Iterable[Pronunciation], cost: float) -> None:
            before = new.get(label, AddedWord({}, cost))
            new[label] = AddedWord(before.spellings | _spellings(ways, units), min(cost, before.cost))

        for word in self.added:
            add(word.label, word.ways, self._cost(WORD_PROBABILITY, len(known), len(self.added)))
        is_known = set(known).__contains__
        for phrase in self.phrases:
            add(phrase.label, phrase.ways, self._cost(PHRASE_PROBABILITY, len(known), len(self.phrases)))
            for part in (part for part in phrase.words if len(phrase.words) > 1 and not is_known(part)):
                add(part, self.lexicon.entries[part], math.log(len(known)))  # For one that is said with pauses.
        return new

    def in_graph(self, built: DecodingGraph, model: AcousticModel, options: GraphOptions) -> DecodingGraph:
        if self.phrases and built.junctions and not len(built.junctions.nodes):
            # Phrases lie among other speech, which a grammar of whole sentences cannot follow.
            spellings = {word: model.units.spellings(self.lexicon, word) for word in built.words}
            built = word_loop({word: ways for word, ways in spellings.items() if ways}, model.tree, options)
        assert built.junctions is not None
        new = self._new_words(built.words, model.units)
        numbered = dict(enumerate(new.values(), len(built.words)))
        graph = with_added_words(built.graph, built.junctions, numbered, model.tree, options.pause_probability)
        return built._replace(graph=graph, words=[*built.words, *new], junctions=None, added=len(new))
