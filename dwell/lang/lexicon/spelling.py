"""What words that were never seen may sound like, and how they are written. Both are learned from word types."""

import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dwell.arrays import divide_up
from dwell.lang.lexicon.entries import Lexicon, Pronunciation
from dwell.lang.lexicon.graphones import learn_graphones
from dwell.lang.ngrams.files import read_ngrams, write_ngrams
from dwell.lang.ngrams.kneser_ney import estimate_ngrams
from dwell.lang.ngrams.model import NgramModel, unigram_model
from dwell.lang.ngrams.pruning import prune

SOUNDS_ORDER = 5
MOST_SOUND_NGRAMS = 30_000
LETTERS_ORDER = 5
MOST_WORDS = 30_000
FEWEST_WORDS = 20
# With no words to learn from, a letter weighs this much. Its true probability would have the search drop faint letters.
ANY_LETTER = 0.95
ANY_END = 0.4
HELD_OUT = "held_out.txt"  # Words that only the tuning set has. While a system is tuned, they must be spelt.
SYLLABLE_MARK = "_."  # After a phone that ends a syllable.


class SpellingModel(NamedTuple):
    sounds: NgramModel  # Its words are phones, and its sentences words.
    letters: NgramModel  # Of graphones, from phones to letters.


def _marked_phones(pronunciation: Pronunciation) -> list[str]:
    return [phone for *others, last in pronunciation.syllables for phone in (*others, last + SYLLABLE_MARK)]


def learn_spelling(lexicon: Lexicon, words: Sequence[str]) -> SpellingModel | None:
    """None if there are too few `words`. A capital may only show where a sentence began, so it is not learned."""
    if len(words) < FEWEST_WORDS:
        return None
    words = words[:: divide_up(len(words), MOST_WORDS)]
    keeps_case = lexicon.keeps_case or sum(map(str.isupper, words)) > len(words) / 2
    ways = [lexicon.entries[word][0] for word in words]
    written = (unicodedata.normalize("NFD", word if keeps_case else word.replace("İ", "i").lower()) for word in words)
    letters = learn_graphones(zip((way.phones for way in ways), written, strict=True), LETTERS_ORDER)
    if not letters:
        return None
    sentences = list(map(_marked_phones, ways))
    sounds = estimate_ngrams(sentences, {phone for sentence in sentences for phone in sentence}, SOUNDS_ORDER)
    if sum(sounds.counts[1:]) > MOST_SOUND_NGRAMS:
        sounds = prune(sounds, np.ones(len(sounds.words), bool), MOST_SOUND_NGRAMS)
    return SpellingModel(sounds, letters)


def any_spelling(letters: Mapping[str, str]) -> SpellingModel:
    """For a model that knows spellings itself. `letters` are its units, each with the way that it is written."""
    sounds = unigram_model(dict.fromkeys(letters, ANY_LETTER), end=ANY_END)
    graphones = [f"{unit} {written}" for unit, written in letters.items()]
    return SpellingModel(sounds, unigram_model(dict.fromkeys(graphones, ANY_LETTER), end=ANY_END))


def write_spelling(folder: Path, spelling: SpellingModel) -> None:
    for name, model in spelling._asdict().items():
        write_ngrams(folder, model, name)


def read_spelling(folder: Path) -> SpellingModel | None:
    """None if the vocabulary is closed."""
    if not (folder / "sounds.json").exists():
        return None
    return SpellingModel._make(read_ngrams(folder, name) for name in SpellingModel._fields)
