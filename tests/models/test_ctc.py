"""CTC's loss against optax's, and its search against every string of outputs."""

import itertools

import jax
import numpy as np
import optax
import pytest

from dwell.graph.building import GraphOptions, word_loop
from dwell.lang.lexicon.units import PLACES, SYLLABLE_END, WORD_END, WORD_START
from dwell.models.ctc import SKIPPABLE, ctc_timing, ctc_tree, log_softmax, state_scores
from dwell.models.scores import filled_scores
from dwell.search.frame_sync.tokens import FrameControls, pass_tokens
from dwell.search.paths import unit_path
from dwell.search.pruning import Pruning
from dwell.search.task import SearchTask
from dwell.search.trellis import Weights
from dwell.training.neural.ctc import Said, ctc_gradient, ctc_graph

OUTPUTS = "_|?ab"  # The blank, and then each label's letter.
LABELS = len(OUTPUTS) - 1


def spellings(word):
    symbols = [(OUTPUTS.index(letter) - 1) * PLACES for letter in word]
    symbols[0] += WORD_START
    symbols[-1] += SYLLABLE_END + WORD_END
    return {tuple(symbols): 1.0}


@pytest.mark.parametrize("words", [["a"], ["ab", "ba"], ["aab", "bb", "b"]])
def test_the_loss_and_its_gradient_are_optaxs(words):
    logits = np.random.default_rng(len(words)).normal(0, 2, (20, len(OUTPUTS))).astype(np.float32)
    logits[0, OUTPUTS.index("|")] = 50
    labels = np.array([[OUTPUTS.index(letter) for letter in f"|{'|'.join(words)}|"]])

    def peer(logits):
        return optax.ctc_loss(logits[None], np.zeros((1, len(logits))), labels, 0.0 * labels)[0] / len(logits)

    said = [Said(slice(0, len(logits)), ctc_graph(list(map(spellings, words)), ctc_tree(LABELS)))]
    loss, gradient = ctc_gradient(np.exp(log_softmax(logits)), said)
    expected_loss, expected_gradient = jax.value_and_grad(peer)(logits)
    assert loss == pytest.approx(float(expected_loss), rel=1e-4)
    assert gradient == pytest.approx(np.array(expected_gradient), abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_best_string_of_outputs_that_spells_known_words(seed):
    words = ["a", "aa", "ab", "bba"]
    log_posteriors = log_softmax(np.random.default_rng(seed).normal(0, 3, (7, len(OUTPUTS))))
    log_posteriors[0, OUTPUTS.index("|")] = 0
    best = (np.inf, [])
    for outputs in itertools.product("_|ab", repeat=len(log_posteriors) - 1):
        text = "".join(letter for letter, _ in itertools.groupby(("|", *outputs))).replace("_", "")
        said = text.replace("|", " ").split()
        if text.endswith("|") and set(said) <= set(words):
            heard = sum(row[OUTPUTS.index(letter)] for row, letter in zip(log_posteriors[1:], outputs, strict=True))
            repeated_pauses = text.count("|") - len(said) - 1
            best = min(best, (np.log(len(words) + 1) * (len(said) + 1) + np.log(2) * repeated_pauses - heard, said))

    options = GraphOptions(pause_probability=1 - 1e-15)
    graph = word_loop({word: spellings(word) for word in words}, ctc_tree(LABELS), options).graph
    task = SearchTask(graph, filled_scores(state_scores(log_posteriors)))
    timing = ctc_timing(LABELS)
    controls = FrameControls(0 * timing, is_optional=np.isin(np.arange(len(timing)), SKIPPABLE))
    lattice = pass_tokens(task, Weights(1.0), Pruning(beam=1000.0, max_active=10**6), controls)
    assert (lattice.cost, [words[word] for word in lattice.best_words()]) == (pytest.approx(best[0], abs=1e-3), best[1])
    assert unit_path(lattice, graph).starts[-1] == len(log_posteriors)
