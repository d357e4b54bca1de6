"""A large n-gram on the lattice of a small graph, and lattices as files."""

import math

import numpy as np
import pytest

from dwell.errors import InputError
from dwell.graph.building import GraphOptions, build_decoding_graph, usable_words
from dwell.io.kaldi.lattices import final_state, read_lattices, write_lattices
from dwell.lang.lexicon.reading import read_lexicon
from dwell.lang.lexicon.units import PAUSE_SYMBOL, WORD_END, Units
from dwell.lang.ngrams.files import read_language_model
from dwell.lang.ngrams.pair import NgramPair
from dwell.models.scores import filled_scores
from dwell.scoring.edits import count_errors
from dwell.scoring.oracle import oracle_errors
from dwell.search.paths import unit_path
from dwell.search.pruning import Pruning
from dwell.search.rescoring import events_of, rescore
from dwell.search.trellis import Weights
from dwell.search.word_lattices import as_links, favouring, from_links, in_sequence, word_lattice
from support.arpa import parse, random_arpa, sentence_cost
from support.brute_force import search_frames
from support.files import write
from support.graphs import LEXICON, random_tree
from support.lattices import best_paths

SCALE = 0.5
PENALTY = 0.3


class Task:
    def __init__(self, folder, order, graph_ngrams, word_tree=True):
        self.random = np.random.default_rng(order)
        lexicon = read_lexicon(write(folder / "l", LEXICON))
        self.arpa = random_arpa(self.random, list(lexicon.entries), order)
        units = Units.of(lexicon)
        self.model, _ = read_language_model(write(folder / "lm", self.arpa))
        self.spellings = usable_words(lexicon, self.model, units)
        tree = random_tree(self.random, len(units.names), True)
        self.built = build_decoding_graph(self.spellings, self.model, tree, GraphOptions(word_tree, 0.5, graph_ngrams))

    def lattice(self, frames=12, beam=1000.0):
        graph = self.built.graph
        states = self.built.graph.states.max() + 1
        scores = filled_scores(self.random.normal(0, 3, (frames, states)).astype(np.float32))
        pruning = Pruning(beam=1000.0, max_active=10**6, lattice_beam=beam)
        found = search_frames(graph, scores, pruning, Weights(SCALE, PENALTY))
        return rescore(found, events_of(found, graph), self.built.rescoring_ngrams()) if self.built.pruned else found

    def names(self, numbers):
        return [self.built.words[number] for number in numbers]

    def other_costs(self, path):
        """Of pauses and pronunciations. A gap between words costs the same with one pause as with none."""
        symbols = path.symbols.tolist()
        repeats = sum(a == b == PAUSE_SYMBOL for a, b in zip(symbols, symbols[1:], strict=False))
        cost = math.log(2) * (len(path.words) + 1 + repeats)
        spoken = np.array([s for s in symbols if s], int)
        for word, said in zip(
            self.names(path.words), np.split(spoken, np.flatnonzero(spoken & WORD_END) + 1), strict=False
        ):
            cost -= math.log(self.spellings[word][tuple(said.tolist())])
        return cost


def paths(lattice, state=0):
    if state == final_state(lattice):
        return [()]
    return [(arc, *rest) for arc in lattice if arc.source == state for rest in paths(lattice, arc.target)]


def strings(lattice):
    """Each word string's least cost."""
    found = {}
    for path in paths(lattice):
        words = tuple(arc.word - 1 for arc in path if arc.word)
        found[words] = min(found.get(words, math.inf), sum(arc.graph + SCALE * arc.acoustic for arc in path))
    return found


@pytest.mark.parametrize(("order", "most", "word_tree"), [(2, 0, True), (3, 25, True), (4, 80, True), (5, 60, False)])
def test_every_path_gets_the_whole_models_exact_cost(tmp_path, order, most, word_tree):
    task = Task(tmp_path, order, most, word_tree)
    lattice = task.lattice()
    orders = parse(task.arpa)
    assert len(found := lattice.nbest(150)) > 50
    assert sum(task.built.pruned.counts[1:]) <= most
    for _, links in found:
        path = unit_path(lattice, task.built.graph, links)
        expected = sentence_cost(orders, task.names(path.words)) + task.other_costs(path)
        assert lattice.links["graph"][links].sum() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("most", "word_tree"), [(10, True), (10**6, True), (10**6, False)])
def test_a_word_lattice_has_the_same_strings_and_costs_and_its_oracle_is_the_best_of_them(tmp_path, most, word_tree):
    task = Task(tmp_path, 3, most, word_tree)
    for _ in range(5):
        lattice = task.lattice(frames=9, beam=5.0)
        words = word_lattice(lattice, task.built.graph)
        expected = {tuple(lattice.words(path).tolist()): cost for cost, path in lattice.nbest(10_000)}
        assert strings(words) == pytest.approx(expected, abs=1e-3)
        assert {sum(arc.frames for arc in path) for path in paths(words)} == {9}
        reference = task.random.choice(list("abec"), 4).tolist()
        spelt = [[], *map(list, task.built.words)]
        fewest = min(sum(count_errors(reference, list("".join(task.names(string))))[1:]) for string in expected)
        assert oracle_errors(words, spelt, reference) == fewest


def test_stored_lattices_take_another_model_piece_by_piece(tmp_path):
    task = Task(tmp_path, 3, 10)
    arpa = random_arpa(task.random, task.built.words[::-1], 4)
    models = NgramPair.of(task.model, read_language_model(write(tmp_path / "new", arpa))[0], task.built.words)
    pieces = [word_lattice(task.lattice(frames=8, beam=4.0), task.built.graph) for _ in range(2)]
    best = 0.0
    for piece in pieces:
        expected = {
            words: cost
            - sentence_cost(parse(task.arpa), task.names(words))
            + sentence_cost(parse(arpa), task.names(words))
            for words, cost in strings(piece).items()
        }
        assert strings(from_links(rescore(*as_links(piece, SCALE, 100.0), models))) == pytest.approx(expected, abs=1e-3)
        best += min(expected.values())
    write_lattices(
        tmp_path, [("a", in_sequence(zip((3, 20), pieces, strict=True))), ("b", [])], task.built.words, SCALE
    )
    joined, silent = (rescore(*as_links(found, SCALE, 100.0), models) for _, found in read_lattices(tmp_path, 5))
    assert (joined.cost, joined.frames[joined.end]) == (pytest.approx(best, abs=1e-2), 28)
    assert not len(silent.best)


def test_kaldifst_finds_the_hypothesis_even_among_homophones(tmp_path):
    task = Task(tmp_path, 1, 0)
    lattices = {}
    expected = {}
    task.model.trie.probabilities[3:] = -1
    tree = random_tree(task.random, 6, True)
    task.built = build_decoding_graph(task.spellings, task.model, tree, GraphOptions())
    for key in map(str, range(40)):
        lattice = task.lattice(frames=40, beam=3.0)
        words = [{"b": "bee", "bee": "b"}.get(word, word) for word in task.names(lattice.words(lattice.best))]
        numbers = [task.built.words.index(word) + 1 for word in words]
        expected[key] = " ".join(words)
        lattices[key] = favouring(word_lattice(lattice, task.built.graph), numbers, SCALE)
    write_lattices(tmp_path, lattices.items(), task.built.words, SCALE)
    assert best_paths(tmp_path) == expected
    assert "bee" in " ".join(expected.values())


@pytest.mark.parametrize(
    "text",
    [
        "0 1 9 1,1,1\n1 0,0,",
        "0 1 1 nan,1,1\n1 0,0,",
        "1 0 1 1,1,\n1 0,0,",
        "0 5 1 1,1,\n4 0,0,",
        "0 0 1 1,1,\n0 0,0,",
        "0 1 1 1,1,1",
    ],
)
def test_a_bad_lattice_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"lat\.txt:[23]: "):
        list(read_lattices(write(tmp_path / "lat.txt", f"key\n{text}\n").parent, 5))


def test_a_lattice_at_another_scale_keeps_its_graph_costs(tmp_path):
    task = Task(tmp_path, 3, 5)
    changed = 0
    for _ in range(10):
        lattice = task.lattice()
        lighter = lattice.at_scale(SCALE / 5)
        links = lattice.links
        costs = links["graph"] + links["acoustic"] / 5 + PENALTY * (links["word"] >= 0)
        least = {0: 0.0}
        for source, target, cost in zip(links["source"], links["target"], costs, strict=True):
            least[target] = min(least.get(target, np.inf), least[source] + cost)
        assert lighter.cost == pytest.approx(least[lattice.end], abs=1e-3)
        assert costs[lighter.best].sum() == pytest.approx(lighter.cost, abs=1e-3)
        changed += not np.array_equal(lighter.best, lattice.best)
    assert changed


def test_kaldis_lattices_keep_their_final_weights_in_any_order_of_states(tmp_path):
    text = "7 \n4 9 2 1,10,1_1\n4 2 1\n9 0.5,0,\n2 9 3 2,0,1\n2 0.25,20,1_1_1\n\n8 \n0 1 1 1,0,1\n1\n\n9 \n\n"
    lattices = dict(read_lattices(write(tmp_path / "lat.txt", text).parent, 5))
    assert strings(lattices["7"]) == pytest.approx({(1,): 1.5 + 10 * SCALE, (0, 2): 2.5, (0,): 0.25 + 20 * SCALE})
    assert strings(lattices["8"]) == {(0,): 1}
    assert lattices["9"] == []
    for lattice in (lattices["7"], lattices["8"]):  # An empty arc ends each sentence, which rescoring relies on.
        assert {(arc.word, arc.frames) for arc in lattice if arc.target == lattice[-1].target} == {(0, 0)}
