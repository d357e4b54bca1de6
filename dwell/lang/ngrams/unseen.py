"""Make room in an n-gram for words that its text did not have. They are reached only by backing off."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from dwell.arrays import floats
from dwell.io.kaldi.arpa import END, IMPOSSIBLE
from dwell.lang.ngrams.model import ROOT, Level, NgramModel, begin, from_levels, look_up, unigram


def count_unigrams_used(model: NgramModel, sentences: Iterable[Sequence[str]]) -> int:
    """How many of the text's words and sentence ends back off as far as the unigrams. An unknown word does."""
    numbers = {word: number for number, word in enumerate(model.words)}
    count = 0
    for sentence in sentences:
        history = np.array([begin(model.trie)[1]])
        for number in [*map(numbers.get, sentence), END]:
            if number is None:
                count += 1
                history = np.array([ROOT])
            else:
                word = np.array([number])
                count += int(look_up(model.trie, history, word)[1][0] == unigram(number))
                _, history = look_up(model.trie, history, word, stepping=True)
    return count


def _levels(model: NgramModel) -> list[Level]:
    levels = []
    for order in range(1, model.order + 1):
        nodes = slice(model.starts[order], model.starts[order + 1])
        parents = model.parents(nodes) - model.starts[order - 1]
        levels.append(
            Level(parents, model.trie.words[nodes], model.trie.probabilities[nodes], model.trie.backoffs[nodes])
        )
    return levels


def with_unigrams(model: NgramModel, probabilities: Mapping[str, float]) -> NgramModel:
    """The other unigrams share what is left. Longer n-grams keep their probabilities, and each history its sum."""
    words = list(dict.fromkeys([*model.words, *probabilities]))
    unigrams, *longer = _levels(model)
    old = np.zeros(len(words))
    old[: len(model.words)] = 10.0 ** unigrams.probabilities.astype(float)
    is_set = np.array([word in probabilities for word in words])
    new = old * (1 - sum(probabilities.values())) / (1 - old[is_set].sum())
    new[is_set] = [probabilities[word] for word in words if word in probabilities]

    backoffs = np.zeros(len(words))
    if longer:
        bigrams = longer[0]
        old_left, new_left = (1 - np.bincount(bigrams.parents, each[bigrams.words], len(words)) for each in (old, new))
        backoffs[: len(model.words)] = unigrams.backoffs
        backoffs += np.log10(np.maximum(old_left, 1e-9) / np.maximum(new_left, 1e-9))
    log_probabilities = np.maximum(np.log10(np.maximum(new, 1e-200)), IMPOSSIBLE)
    backoffs[: len(unigrams.backoffs)][unigrams.backoffs <= IMPOSSIBLE] = IMPOSSIBLE
    first = Level(np.zeros(len(words), np.int32), np.arange(len(words)), floats(log_probabilities), floats(backoffs))
    return from_levels(words, [first, *longer])
