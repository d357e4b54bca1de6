import itertools
import math

import numpy as np
import pytest

from dwell.graph.building import GraphOptions, build_graph, usable_words
from dwell.graph.junctions import AddedWord, with_added_words
from dwell.graph.search_graph import NO_UNIT, NO_WORD
from dwell.graph.transcript import expand_transcript
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.units import PAUSE_SYMBOL, PLACES, Units
from dwell.lang.ngrams.files import read_language_model
from dwell.lang.ngrams.kneser_ney import estimate_ngrams
from support.arpa import listed, sentence_cost
from support.files import write
from support.graphs import LEXICON, random_tree


def cheapest(graph, symbols, tree):
    """The least cost of each word string on paths that have exactly these symbols, in the right tied states."""
    labels = [0, *(symbol // PLACES for symbol in symbols), 0]
    wanted = tree.tied_states(np.column_stack([labels[:-2], symbols, labels[2:]])).tolist()
    found = {}
    stack = [(graph.start, 0, (), 0.0)]
    while stack:
        node, done, words, cost = stack.pop()
        if done == len(symbols):
            found[words] = min(found.get(words, math.inf), cost + float(graph.nodes["final"][node]))
        for weight, _, unit, target, word in graph.arcs[
            graph.nodes["first"][node] : graph.nodes["first"][node + 1]
        ].tolist():
            if unit == NO_UNIT or (done < len(symbols) and graph.symbols[unit] == symbols[done]):
                right = unit == NO_UNIT or graph.states[unit].tolist() == wanted[done]
                stack += [
                    (target, done + (unit != NO_UNIT), words + (word,) * (word != NO_WORD), cost + weight)
                ] * right
    return found


@pytest.mark.parametrize(
    ("order", "context", "word_tree"),
    [(1, True, True), (2, False, True), (2, True, False), (3, True, True), (4, True, True)],
)
def test_sentence_scores_are_arpa_back_off(tmp_path, order, context, word_tree):
    random = np.random.default_rng(order)
    lexicon = read_lexicon(write(tmp_path / "l", LEXICON))
    units = Units.of(lexicon)
    names = list(lexicon.entries)
    model = estimate_ngrams([random.choice(names, random.integers(1, 4)).tolist() for _ in range(12)], names, order)
    tree = random_tree(random, len(units.names), context)
    words = usable_words(lexicon, model, units)
    graph = build_graph(words, model, tree, GraphOptions(word_tree)).graph
    exact = []
    orders = listed(model, tmp_path)
    for _ in range(60):
        sentence = random.choice(names, random.integers(1, 5)).tolist()
        symbols = []
        expected = math.log(2) * (len(sentence) + 1)
        for word in sentence:
            spelling, probability = list(words[word].items())[random.integers(len(words[word]))]
            symbols += [*spelling, *[PAUSE_SYMBOL] * int(random.random() < 0.3)]
            expected -= math.log(probability)
        expected += sentence_cost(orders, sentence)
        cost = cheapest(graph, symbols, tree)[tuple(map(list(words).index, sentence))]
        assert cost < expected + 2e-3
        exact.append(cost > expected - 2e-3)
    # As in Kaldi, back-off is an empty arc. Above order 2 it can reach a shorter history that is cheaper later.
    assert np.mean(exact) >= (1 if order <= 2 else 0.8)


@pytest.mark.parametrize("context", [False, True])
def test_an_added_word_joins_any_sentence_at_its_cost_and_changes_no_other(tmp_path, context):
    random = np.random.default_rng(0)
    lexicon = read_lexicon(write(tmp_path / "l", LEXICON + "new c a b\n"))
    units = Units.of(lexicon)
    names = [name for name in lexicon.entries if name != "new"]
    model = estimate_ngrams([random.choice(names, 3).tolist() for _ in range(12)], names, 2)
    tree = random_tree(random, len(units.names), context)
    words = usable_words(lexicon, model, units)
    built = build_graph(words, model, tree, GraphOptions())
    spellings = [*words.values(), units.spellings(lexicon, "new")]
    new = len(words)

    def cost(graph, sentence):
        return cheapest(graph, [symbol for word in sentence for symbol in next(iter(spellings[word]))], tree)[sentence]

    cheap, dear = (
        with_added_words(built.graph, built.junctions, [AddedWord([new], spellings[new], price)], tree, 0.5)
        for price in (2.0, 5.0)
    )
    for sentence in itertools.product(range(new + 1), repeat=3):
        assert cost(dear, sentence) - cost(cheap, sentence) == pytest.approx(3 * sentence.count(new), abs=1e-3)
        if new not in sentence:
            assert cost(cheap, sentence) == pytest.approx(cost(built.graph, sentence))


def test_only_words_that_the_model_can_produce_enter_the_graph(tmp_path):
    lexicon = read_lexicon(write(tmp_path / "l", LEXICON))
    arpa = (
        "\\data\\\nngram 1=5\nngram 2=1\n\\1-grams:\n-1 </s>\n-1 a\n-99 b\n-99 c\n-1 zzz\n\\2-grams:\n-1 a c\n\\end\\\n"
    )
    model, _ = read_language_model(write(tmp_path / "lm", arpa))
    assert list(usable_words(lexicon, model, Units.of(lexicon))) == ["a", "c"]


def test_a_transcript_has_each_pronunciation_with_and_without_pauses_and_nothing_else(tmp_path):
    lexicon = read_lexicon(write(tmp_path / "l", LEXICON))
    units = Units.of(lexicon)
    tree = random_tree(np.random.default_rng(0), len(units.names), True)
    spellings = [units.spellings(lexicon, w) for w in ("a", "c")]
    graph = expand_transcript(spellings).tied(tree)
    for (first, second), pauses in itertools.product(
        itertools.product(*spellings), itertools.product([(), (PAUSE_SYMBOL,)], repeat=3)
    ):
        found = cheapest(graph, [*pauses[0], *first, *pauses[1], *second, *pauses[2]], tree)
        assert found[0, 1] == pytest.approx(-math.log(spellings[1][second]))
        assert min(cheapest(graph, [*second, *first], tree).values(), default=math.inf) == math.inf
