import tracemalloc
from collections import Counter

import numpy as np
import pytest

from dwell import limits
from dwell.errors import DwellError, InputError
from dwell.io.files import array_folders
from dwell.io.kaldi.arpa import END
from dwell.lang.ngrams.files import read_language_model, read_ngrams, write_as_arpa, write_ngrams
from dwell.lang.ngrams.kneser_ney import estimate_ngrams
from dwell.lang.ngrams.model import NATS, begin, look_up
from dwell.lang.ngrams.pruning import prune
from support.arpa import listed, log10_probability, parse, random_arpa, sentence_cost
from support.files import write

WORDS = [f"w{n}" for n in range(60)]


def text(seed, count=400):
    random = np.random.default_rng(seed)
    return [[f"w{n}" for n in random.zipf(1.4, random.integers(8)) % 55] for _ in range(count)]


def cost(model, words):
    total, history = begin(model.trie)
    for word in [*map(model.words.index, words), END]:
        (probability,), (history,) = look_up(model.trie, [history], [word], stepping=True)
        total += probability
    return total * NATS


def plain_kneser_ney(sentences, order, history, word):
    """Chen and Goodman's recursion, with nothing stored."""
    padded = [("<s>", *words, "</s>") for words in sentences]

    def counts(n):
        raw = Counter(p[i : i + n] for p in padded for i in range(n == 1, len(p) - n + 1))
        before = Counter(ngram[1:] for ngram in counts(n + 1)) if n < order else raw
        return {ngram: count if ngram[0] == "<s>" else before[ngram] for ngram, count in raw.items()}

    probability = 1 / (len(WORDS) + 1)
    for n in range(1, min(order, len(history) + 1) + 1):
        table = counts(n)
        last = history[len(history) + 1 - n :]
        seen = Counter(table.values())
        discounts = [
            k - (k + 1) * seen[1] / (seen[1] + 2 * seen[2]) * seen[k + 1] / max(seen[k], 1e-9) for k in (1, 2, 3)
        ]
        usable = all(seen[k] and 0 < discounts[k - 1] < k for k in (1, 2, 3))
        discounts = [0, *(discounts if usable else (0.5, 1, 1.5))]
        if following := [count for ngram, count in table.items() if ngram[:-1] == last]:
            count = table.get((*last, word), 0)
            freed = sum(discounts[min(count, 3)] for count in following)
            probability = (count - discounts[min(count, 3)] + freed * probability) / sum(following)
    return probability


def test_a_hand_worked_bigram(tmp_path):
    """Words before each: a {<s>}, b {a, <s>}, </s> {a, b}. Too few counts to estimate from, so D = 0.5, 1, 1.5."""
    model = listed(estimate_ngrams([["a", "b"], ["a"], ["b"]], ["a", "b"], 2), tmp_path)
    unigram_b = (2 - 1) / 5 + (0.5 + 1 + 1) / 5 / 3
    assert 10 ** log10_probability(model, (), "b") == pytest.approx(unigram_b)
    assert 10 ** log10_probability(model, ("a",), "b") == pytest.approx((1 - 0.5) / 2 + (0.5 + 0.5) / 2 * unigram_b)


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_estimates_are_those_of_the_plain_recursion_and_sum_to_one_pruned_or_not(order, tmp_path):
    sentences = text(order)
    model = estimate_ngrams(sentences, WORDS, order)
    small = prune(model, np.ones(len(model.words), bool), 150)
    assert sum(small.counts[1:]) <= 150
    assert order == 1 or sum(small.counts[1:]) > 120
    whole = listed(model, tmp_path)
    pruned = listed(small, tmp_path)
    for sentence in sentences[:12]:
        history = ("<s>", *sentence[:3])
        word = (*sentence[3:], "</s>")[0]
        expected = plain_kneser_ney(sentences, order, history, word)
        assert 10 ** log10_probability(whole, history, word) == pytest.approx(expected, rel=1e-5)
        for orders in (whole, pruned):
            assert sum(10 ** log10_probability(orders, history, w) for w in [*WORDS, "</s>"]) == pytest.approx(1, 1e-5)


def test_pruning_keeps_what_matters_and_only_usable_words():
    model = estimate_ngrams(text(0, 3000), WORDS, 3)
    usable = np.array(model.words) != "w2"
    none, some, all_usable = (prune(model, usable, most) for most in (0, sum(model.counts) // 4, 10**6))
    sentences = [words for words in text(0, 300) if "w2" not in words]
    worst, middle, best = (sum(cost(m, words) for words in sentences) for m in (none, some, all_usable))
    assert none.order == 1
    assert best < middle < (best + worst) / 2
    assert model.words.index("w2") not in all_usable.trie.words[all_usable.starts[2] :]


@pytest.mark.parametrize("order", [1, 2, 3, 4, 6])
def test_back_off_is_exact_in_any_file(order, tmp_path, monkeypatch):
    monkeypatch.setattr(array_folders, "LEAST_MAPPED_BYTES", 1)
    random = np.random.default_rng(order)
    arpa = random_arpa(random, list("abc"), order)
    write_ngrams(tmp_path / "arrays", read_language_model(write(tmp_path / "lm", arpa))[0])
    model = read_ngrams(tmp_path / "arrays")
    assert not model.trie.words.flags.owndata
    assert not model.trie.words.flags.writeable
    rewritten = listed(model, tmp_path)
    for _ in range(100):
        words = random.choice(list("abc"), random.integers(9)).tolist()
        expected = pytest.approx(sentence_cost(parse(arpa), words), abs=1e-4)
        assert cost(model, words) == expected
        assert sentence_cost(rewritten, words) == expected


def test_damaged_arrays_are_refused_and_wrong_ones_lead_nowhere_outside(tmp_path, monkeypatch):
    monkeypatch.setattr(array_folders, "LEAST_MAPPED_BYTES", 1)
    write_ngrams(tmp_path, model := estimate_ngrams(text(0), WORDS, 4))
    stored = (path := tmp_path / "ngrams.probabilities.npy").read_bytes()
    path.write_bytes(stored[:-9] + bytes([stored[-9] ^ 1]) + stored[-8:])
    with pytest.raises(InputError, match=r"probabilities\.npy: is damaged"):
        read_ngrams(tmp_path)
    random = np.random.default_rng(0)
    histories = len(model.trie.backoffs)
    for values in (model.trie.first, model.trie.shorter):
        values[::2] = random.integers(-(2**31), 2**31, len(values[::2]))
    _, reached = look_up(model.trie, random.integers(histories, size=5000), random.integers(62, size=5000), True)
    assert reached.min() >= 0
    assert reached.max() < histories


def test_memory_follows_the_arrays(tmp_path):
    words = [f"w{n}" for n in range(2000)]
    random = np.random.default_rng(0)
    sentences = [[words[n] for n in row] for row in random.integers(2000, size=(2000, 20))]
    write_as_arpa(tmp_path, model := estimate_ngrams(sentences, words, 3))
    for work in (lambda: estimate_ngrams(sentences, words, 3), lambda: read_language_model(tmp_path)):
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 100 * sum(model.counts)  # A tuple of three words alone takes 64 bytes.


def test_too_long_a_text_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "NGRAMS", 1000)
    with pytest.raises(DwellError, match="over the limit of 500 words"):
        estimate_ngrams(text(0), WORDS)
