import itertools

import numpy as np
import pytest

from dwell.lang.ngrams.kneser_ney import estimate_ngrams
from dwell.lang.ngrams.mixing import mixed, with_more_text
from support.arpa import listed, log10_probability


def sentences(seed, words, count=40):
    random = np.random.default_rng(seed)
    return [random.choice(list(words), random.integers(2, 7)).tolist() for _ in range(count)]


def chance(orders, history, word):
    """A model forgets what came before a word that it lacks."""
    while any((each,) not in orders[0] for each in history):
        history = history[1:]
    return 10 ** log10_probability(orders, history, word) if (word,) in orders[0] else 0.0


def test_a_mixture_has_the_mixed_probabilities_and_sums_to_one(tmp_path):
    first = estimate_ngrams(sentences(0, "abcd", 10), list("abcd"), 3)
    second = estimate_ngrams(sentences(1, "cde", 10), list("cde"), 2)
    one, two, both = (listed(model, tmp_path) for model in (first, second, mixed(first, second, 0.3)))
    for *history, word in (ngram for table in both for ngram in table if ngram[-1] != "<s>"):
        expected = 0.7 * chance(one, tuple(history), word) + 0.3 * chance(two, tuple(history), word)
        assert chance(both, tuple(history), word) == pytest.approx(expected, rel=1e-3)
    for history in itertools.product(["<s>", *"abcde"], "abcde"):
        assert sum(chance(both, history, word) for word in [*"abcde", "</s>"]) == pytest.approx(1, abs=1e-3)


def test_new_text_gets_a_larger_share_the_less_the_old_model_suits_it():
    old = estimate_ngrams(sentences(0, "abcd", 2000), list("abcdefgh"), 2)
    _, of_like_text = with_more_text(old, sentences(1, "abcd"), list("abcdefgh"), 2)
    _, of_other_text = with_more_text(old, sentences(1, "efgh"), list("abcdefgh"), 2)
    assert of_like_text < 0.5
    assert of_other_text == pytest.approx(0.9)
