"""Match a language model's words to a lexicon's."""

from typing import NamedTuple

from dwell.errors import first_few
from dwell.io.kaldi.arpa import MARKERS
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.guessing import Guesser
from dwell.lang.lexicon.pinyin import add_chinese_words
from dwell.lang.lexicon.transcripts import Speller
from dwell.lang.ngrams.model import NgramModel


class Mismatch(NamedTuple):
    not_in_lexicon: list[str]
    not_in_model: list[str]

    def summary(self) -> list[str]:
        places = ("in the language model but not the lexicon", "in the lexicon but not the language model")
        return [
            f"{len(words)} words are {place}, such as {first_few(words[:5], separator=' ')}"
            for words, place in zip(self, places, strict=True)
            if words
        ]


def match_vocabulary(model: NgramModel, lexicon: Lexicon) -> Mismatch:
    """Respell the model's words in the lexicon's letter case where that is unambiguous, in place."""
    add_chinese_words(lexicon, model.vocabulary)
    speller = Speller(lexicon)
    listed = set(model.words)
    if lexicon.pronounces_any_word:
        Guesser(speller).add(model.vocabulary)
    for number, word in enumerate(model.vocabulary, len(MARKERS)):
        headword = speller.find(word)
        if headword and headword not in listed:
            model.words[number] = headword
            listed.add(headword)
    missing = (word for word in model.vocabulary if word not in lexicon)
    unused = () if lexicon.automatic else (word for word in lexicon.entries if word not in listed)
    return Mismatch(
        not_in_lexicon=sorted(word for word in missing if not lexicon.is_filler(word)),
        not_in_model=sorted(word for word in unused if not lexicon.is_filler(word)),
    )
