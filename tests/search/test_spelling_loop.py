"""The open vocabulary: its probabilities, and the search over its loop against brute force."""

import itertools
import math
import unicodedata

import numpy as np
import pytest

from dwell.graph.building import GraphOptions, build_decoding_graph, spelling_loop, usable_words
from dwell.graph.search_graph import NO_UNIT
from dwell.graph.spelling_loop import EXIT, loop_arcs
from dwell.lang.lexicon.entries import Lexicon, Pronunciation
from dwell.lang.lexicon.graphones import Transducer
from dwell.lang.lexicon.letters import letter_lexicon, letter_phones
from dwell.lang.lexicon.open_vocabulary import opened
from dwell.lang.lexicon.spelling import learn_spelling
from dwell.lang.lexicon.units import PLACES, SYLLABLE_END, WORD_END, WORD_START, Units
from dwell.lang.ngrams.kneser_ney import estimate_ngrams
from dwell.lang.ngrams.model import SPELT
from dwell.lang.ngrams.unseen import count_unigrams_used, with_unigrams
from dwell.models.scores import filled_scores
from dwell.search.pruning import Pruning
from dwell.search.rescoring import events_of, rescore
from dwell.search.spelt_words import with_spelt_words
from dwell.search.trellis import Weights
from support.arpa import listed, sentence_cost
from support.brute_force import compositions, search_frames
from support.graphs import random_tree

WEIGHTS = Weights(0.5, 0.3)


def random_words(random, letters, count, longest=6):
    words = {"".join(random.choice(list(letters), random.integers(2, longest))) for _ in range(4 * count)}
    return sorted(random.permutation(sorted(words))[:count].tolist())


def open_model(random, order=2, letters="abo"):
    words = random_words(random, letters, 25)
    sentences = [random.choice(words, random.integers(1, 4)).tolist() for _ in range(30)]
    lexicon = letter_lexicon([words], {})
    model, spelling, _ = opened(estimate_ngrams(sentences, words, order), lexicon, [[words[0], "x", "y"]], ())
    return lexicon, model, spelling


def chance(orders, history, word):
    """By ARPA's rule."""
    history = tuple(history[max(len(history) - len(orders) + 1, 0) :])
    if (*history, word) in orders[len(history)]:
        return 10 ** orders[len(history)][(*history, word)][0]
    return 10 ** orders[len(history) - 1].get(history, (0, 0))[1] * chance(orders, history[1:], word)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_every_history_of_the_word_model_sums_to_one_with_the_unseen_words(tmp_path, order):
    _, model, _ = open_model(np.random.default_rng(order), order)
    model = with_unigrams(model, {SPELT: 0.3, "listed": 0.1})
    orders = listed(model, tmp_path)
    assert chance(orders, (), SPELT) == pytest.approx(0.3, rel=1e-4)
    for history in [(), *(ngram for table in orders[:-1] for ngram in table if ngram[-1] != "</s>")]:
        assert sum(chance(orders, history, word) for word in model.words) == pytest.approx(1, abs=1e-3)


def test_an_unseen_word_is_as_likely_as_the_tuning_set_shows():
    model = estimate_ngrams([["a", "b"]], ["a", "b"], 2)
    # `a` after <s>, `b` after `a` and the end after `b` are bigrams.
    assert count_unigrams_used(model, [["a", "b"], ["b", "x", "a"]]) == 4


def test_the_loops_probabilities_sum_to_one():
    lexicon, _, spelling = open_model(np.random.default_rng(0))
    arcs, nodes = loop_arcs(spelling.sounds, Units.of(lexicon))

    def moves(node):
        """Each phone's chance of going on and of ending, and the next node. Back-off serves unlisted phones."""
        own = arcs.chosen(arcs.sources == node)
        found = {}
        for target, cost in zip(*own.chosen(own.units == NO_UNIT)[1::3], strict=True):
            found = {
                key: (on / math.exp(cost), end / math.exp(cost), to) for key, (on, end, to) in moves(target).items()
            }
        going_on = own.chosen((own.units != NO_UNIT) & (own.targets != EXIT))
        rows = zip(going_on.units, going_on.costs, own.costs[own.targets == EXIT], going_on.targets, strict=True)
        return found | {symbol: (math.exp(-on), math.exp(-end), to) for symbol, on, end, to in rows}

    onward = np.zeros((nodes, nodes))
    ending = np.zeros(nodes)
    for node in range(nodes):
        for on, end, target in moves(node).values():
            onward[node, target] += on
            ending[node] += end
    assert np.linalg.solve(np.eye(nodes) - onward, ending)[0] == pytest.approx(1, abs=1e-4)


def cheapest_by_arpa(orders, tokens):
    """A graph may back off where it need not, so this tries every way to."""

    def ways(history, token):
        history = history[max(len(history) - len(orders) + 1, 0) :]
        if (*history, token) in orders[len(history)]:
            yield -math.log(10) * orders[len(history)][(*history, token)][0], (*history, token)
        if history:
            paid = -math.log(10) * orders[len(history) - 1].get(history, (0, 0))[1]
            yield from ((paid + cost, after) for cost, after in ways(history[1:], token))

    first = -math.log(chance(orders, ["<s>"], tokens[0]) / (1 - chance(orders, ["<s>"], "</s>")))
    paths = [(first, ("<s>", tokens[0]))]
    for token in tokens[1:]:
        paths = [(cost + more, after) for cost, history in paths for more, after in ways(history, token)]
    return min(cost - math.log(chance(orders, history, "</s>")) for cost, history in paths)


def brute_force(folder, lexicon, model, spelling, tree, table):
    """The least cost of each string of words, known or spelt, with or without pauses between them."""
    units = Units.of(lexicon)
    words, sounds = listed(model, folder), listed(spelling.sounds, folder)
    ways = [(word, word, units.spell(lexicon.entries[word][0]), 0.0) for word in lexicon.entries]
    most = len(table) // 2
    for length in range(1, most + 1):
        for tokens in itertools.product(spelling.sounds.vocabulary, repeat=length):
            symbols = [units.labels[token[0]] * PLACES + SYLLABLE_END * token.endswith(".") for token in tokens]
            symbols[0] |= WORD_START
            symbols[-1] |= WORD_END | SYLLABLE_END
            ways.append(("".join(token[0] for token in tokens), SPELT, symbols, cheapest_by_arpa(sounds, tokens)))

    def sequences(room):
        yield ()
        for way in [*ways, (None, None, [0], 0.0)]:
            if len(way[2]) <= room:
                yield from ((way, *rest) for rest in sequences(room - len(way[2])))

    best = {}
    for sequence in filter(None, sequences(most)):
        symbols = [symbol for way in sequence for symbol in way[2]]
        said = [way for way in sequence if way[0]]
        cost = sentence_cost(words, [way[1] for way in said]) + sum(way[3] + WEIGHTS.word_penalty for way in said)
        cost += math.log(2) * (len(said) + 1 + sum(a == b == 0 for a, b in itertools.pairwise(symbols)))
        labels = [0, *(symbol // PLACES for symbol in symbols), 0]
        states = tree.tied_states(np.column_stack([labels[:-2], symbols, labels[2:]])).ravel()
        frames = np.arange(len(table))
        heard = max(table[frames, states.repeat(dwells)].sum() for dwells in compositions(len(table), len(states)))
        key = tuple(way[0] for way in said)
        best[key] = min(best.get(key, math.inf), cost - WEIGHTS.acoustic_scale * heard)
    return best


def searched(built, table):
    pruning = Pruning(beam=1000.0, max_active=10**6, lattice_beam=1000.0)
    lattice = search_frames(built.graph, filled_scores(table), pruning, WEIGHTS)
    if built.pruned:
        lattice = rescore(lattice, events_of(lattice, built.graph), built.rescoring_ngrams())
    lattice = with_spelt_words(lattice, built.graph, built.loop, len(built.words))
    names = [*built.words, *map(built.loop.written, lattice.spelt)]
    return [(tuple(names[word] for word in lattice.words(path)), cost) for cost, path in lattice.nbest(25)]


def open_graph(random, context=True, graph_ngrams=10**6):
    lexicon, model, spelling = open_model(random)
    units = Units.of(lexicon)
    tree = random_tree(random, len(units.names), context)
    words = usable_words(lexicon, model, units)
    loop = spelling_loop(words, model, spelling, units)
    built = build_decoding_graph(words, model, tree, GraphOptions(graph_ngrams=graph_ngrams), loop)
    table = random.normal(0, 4, (7, built.graph.states.max() + 1)).astype(np.float32)
    return built, table, (lexicon, model, spelling, tree)


@pytest.mark.parametrize(
    ("seed", "context", "graph_ngrams"), [(0, False, 999), (1, True, 999), (2, True, 999), (3, True, 0)]
)
def test_the_best_strings_are_those_of_brute_force(tmp_path, seed, context, graph_ngrams):
    built, table, parts = open_graph(np.random.default_rng(seed), context, graph_ngrams)
    expected = brute_force(tmp_path, *parts, table)
    found = searched(built, table)
    assert [words for words, _ in found[:5]] == sorted(expected, key=expected.get)[:5]
    # Of two paths in one state only the better goes on, so a lattice may lack the best times of a worse string.
    excess = np.array([cost - expected[words] for words, cost in found])
    assert excess.min() > -2e-3
    assert excess[:5].max() < 2e-3
    assert np.mean(excess < 2e-3) > 0.8
    assert any(word not in built.words for words, _ in found for word in words)


def test_a_hidden_word_can_only_be_spelt():
    built, table, _ = open_graph(np.random.default_rng(1))
    hidden = built.without(built.words[:-1])
    pruning = Pruning(beam=1000.0, max_active=10**6, lattice_beam=50.0)
    for graph, has_known_words in ((built, True), (hidden, False)):
        lattice = search_frames(graph.graph, filled_scores(table), pruning, WEIGHTS)
        marks = with_spelt_words(lattice, graph.graph, graph.loop, len(graph.words)).links["word"]
        assert ((marks >= 0) & (marks < len(built.words))).any() == has_known_words


@pytest.mark.parametrize(
    ("syllables", "digraphs"),
    [
        (["mbá", "ngέ", "ω", "ώ", "tsí", "ɛ̃́", "ka"], {}),
        (["sha", "ngo", "si", "hu", "na"], {"sh": ["ʃ"], "ng": ["ŋ"]}),
        (["한", "국", "어", "말", "소", "리"], {}),
        (["क्ष", "मा", "र्य", "ति", "सं", "न"], {}),
        (["ma³", "li⁵¹", "tu²¹", "ko³"], {}),
        (["BA", "KO", "MI", "TU", "RE"], {}),
    ],
)
def test_an_unseen_word_is_written_as_the_user_writes(syllables, digraphs):
    random = np.random.default_rng(0)
    words = [unicodedata.normalize("NFC", word) for word in random_words(random, syllables, 160)]
    seen, unseen = words[::4] + words[1::4] + words[2::4], words[3::4]
    lexicon = letter_lexicon([seen], digraphs)
    transducer = Transducer(learn_spelling(lexicon, seen).letters)
    written = ["".join(transducer.best(letter_phones(word, digraphs))) for word in unseen]
    assert [unicodedata.normalize("NFC", word) for word in written] == unseen


def test_chinese_falls_back_to_the_characters_of_longer_words():
    readings = {"北京": "bei3 jing1", "南京": "nan2 jing1", "南": "nan2"}
    entries = {word: [Pronunciation(tuple((one,) for one in text.split()))] for word, text in readings.items()}
    lexicon = Lexicon(entries, frozenset())
    model, spelling, characters = opened(estimate_ngrams([list(readings)], readings), lexicon, [["北", "南"]], ())
    assert (spelling, characters) == (None, ["北", "京"])
    assert lexicon.entries["京"] == [Pronunciation((("jing1",),))]
    north, capital = (10 ** model.trie.probabilities[1 + model.words.index(word)] for word in characters)
    assert capital / north == pytest.approx(3 / 2, rel=1e-4)
