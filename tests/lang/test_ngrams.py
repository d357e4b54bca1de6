import numpy as np
import pytest

from dwell.lang.ngrams import estimate_ngrams
from support.arpa import log10_probability


def test_a_hand_worked_bigram():
    """Words before each: a {<s>}, b {a, <s>}, </s> {a, b}. Too few counts to estimate from, so D = 0.5, 1, 1.5."""
    model = estimate_ngrams([["a", "b"], ["a"], ["b"]], ["a", "b"], 2)
    unigram_b = (2 - 1) / 5 + (0.5 + 1 + 1) / 5 / 3
    assert 10 ** log10_probability(model, (), "b") == pytest.approx(unigram_b)
    assert 10 ** log10_probability(model, ("a",), "b") == pytest.approx((1 - 0.5) / 2 + (0.5 + 0.5) / 2 * unigram_b)


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_every_history_sums_to_one(order):
    random = np.random.default_rng(order)
    words = [f"w{n}" for n in range(60)]
    sentences = [[f"w{n}" for n in random.zipf(1.4, random.integers(8)) % 55] for _ in range(400)]
    model = estimate_ngrams(sentences, words, order)
    for sentence in sentences[:25]:
        history = ("<s>", *sentence[:3])
        assert sum(10 ** log10_probability(model, history, word) for word in [*words, "</s>"]) == pytest.approx(1)
