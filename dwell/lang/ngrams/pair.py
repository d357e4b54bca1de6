"""One n-gram in the place of another: the whole model for a graph's pruned one, or a new one on stored lattices."""

from collections.abc import Sequence
from typing import NamedTuple

from dwell.arrays import Array, integers
from dwell.lang.ngrams.model import ABSENT, SPELT, UNKNOWN, NgramModel, Trie


class NgramPair(NamedTuple):
    """Two n-grams, each with its number for every word of the graph."""

    old: Trie
    old_words: Array
    new: Trie
    new_words: Array

    @classmethod
    def of(cls, old: NgramModel, new: NgramModel, words: Sequence[str], added: int = 0) -> "NgramPair":
        """The last so many words were `added` to the graph, and keep the costs that it gives them."""
        old_words = _numbers(old, words)
        new_words = old_words if new.words == old.words else _numbers(new, words)
        old_words[len(words) - added :] = ABSENT
        new_words[len(words) - added :] = ABSENT
        return cls(old=old.trie, old_words=old_words, new=new.trie, new_words=new_words)


def _numbers(model: NgramModel, words: Sequence[str]) -> Array:
    """A word that the model lacks is its <spelt> or its <unk>, if it has one."""
    numbers = dict(zip(model.words, range(len(model.words)), strict=True))
    unknown = next((numbers[word] for word in (SPELT, UNKNOWN, UNKNOWN.upper()) if word in numbers), ABSENT)
    return integers([numbers.get(word, unknown) for word in words])
