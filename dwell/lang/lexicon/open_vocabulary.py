"""Give words that a language model has never seen the probability that the tuning set shows them to have."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from dwell.lang.lexicon.entries import Lexicon, Pronunciation
from dwell.lang.lexicon.spelling import SpellingModel, learn_spelling
from dwell.lang.ngrams.model import SPELT, NgramModel
from dwell.lang.ngrams.unseen import count_unigrams_used, with_unigrams
from dwell.lang.text.han import HAN_RUN

# With fewer unseen words in the tuning set, spelling gains nothing there, and costs time.
LEAST_UNSEEN_SHARE = 0.01
MOST_PROBABILITY = 0.8


class Opened(NamedTuple):
    model: NgramModel
    spelling: SpellingModel | None = None
    characters: Sequence[str] = ()  # That were added to the lexicon.


def unseen_words(model: NgramModel, tuning_text: Sequence[Sequence[str]], held_out: Collection[str]) -> list[str]:
    """`held_out` words are known only because they are in the tuning set."""
    seen = set(model.vocabulary).difference(held_out)
    return [word for sentence in tuning_text for word in sentence if word not in seen]


def is_worth_opening(unseen: Sequence[str], tuning_text: Sequence[Sequence[str]]) -> bool:
    return len(unseen) > LEAST_UNSEEN_SHARE * sum(map(len, tuning_text))


def _add_characters(lexicon: Lexicon) -> list[str]:
    """Each Chinese character that is listed only in longer words, with its readings there."""
    readings: dict[str, Counter[tuple[str, ...]]] = {}
    for word, (way, *_) in lexicon.entries.items():
        if HAN_RUN.fullmatch(word) and len(word) == len(way.syllables):
            for character, syllable in zip(word, way.syllables, strict=True):
                readings.setdefault(character, Counter())[syllable] += 1
    added = [character for character in readings if character not in lexicon]
    for character in added:
        counts = readings[character].most_common()
        lexicon.entries[character] = [Pronunciation((syllable,), count / counts[0][1]) for syllable, count in counts]
    return added


def _listed_shares(words: Sequence[str], known: Sequence[str], is_chinese: bool) -> dict[str, float]:
    """A character is as likely as it is common in the known words. Nothing tells other words apart."""
    uses = Counter("".join(known)) if is_chinese else Counter[str]()
    total = len(words) + sum(uses[word] for word in words)
    return {word: (1 + uses[word]) / total for word in words}


def opened(
    model: NgramModel, lexicon: Lexicon, tuning_text: Sequence[Sequence[str]], held_out: Collection[str]
) -> Opened:
    """An unseen word is one of the lexicon's others, or else is spelt. Chinese falls back to single characters."""
    is_chinese = sum(bool(HAN_RUN.match(word)) for word in lexicon.entries) > len(lexicon.entries) / 2
    characters = _add_characters(lexicon) if is_chinese else []
    in_model = set(model.vocabulary)
    words = [word for word in lexicon.entries if not lexicon.is_filler(word)]
    known = sorted(word for word in words if word in in_model and word not in held_out)
    listed = sorted(word for word in words if word not in in_model)
    spelling = None if is_chinese else learn_spelling(lexicon, known)

    unseen = unseen_words(model, tuning_text, held_out)
    listed_count = sum(word in lexicon and word not in in_model for word in unseen)
    without_held_out = ([word if word not in held_out else "" for word in sentence] for sentence in tuning_text)
    chances = max(count_unigrams_used(model, without_held_out) + 3, (len(unseen) + 2) / MOST_PROBABILITY)
    shares = _listed_shares(listed, known, is_chinese)
    probabilities = {word: share * (listed_count + 1) / chances for word, share in shares.items()}
    if spelling:
        probabilities[SPELT] = (len(unseen) - listed_count + 1) / chances
    return Opened(with_unigrams(model, probabilities), spelling, characters)
