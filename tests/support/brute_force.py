"""Tiny search problems, and every path through them, enumerated with no dynamic programming."""

import itertools
import math

import numpy as np

from dwell.graph.search_graph import NO_UNIT, NO_WORD, ArcList, make_graph
from dwell.lang.lexicon.units import PLACES
from dwell.models.scores import filled_scores
from dwell.search.frame_sync.tokens import FrameControls, pass_tokens
from dwell.search.pruning import Pruning
from dwell.search.task import SearchTask
from dwell.search.trellis import Weights

LABELS = 5
WEIGHTS = Weights(acoustic_scale=0.5, word_penalty=0.3)
EXACT = Pruning(beam=1e5, max_active=10**6, keep=10**4, lattice_beam=1e5)
ONE_TOKEN = EXACT._replace(keep=1)


def random_graph(random, states):
    """Four nodes, with a loop, a pause and an empty arc. Unit n has label n; unit 0 is the pause."""
    rows = [(0, 1, 2, 0), (0, 1, 3, 1), (0, 2, 4, 2), (1, 2, NO_UNIT, NO_WORD), (1, 1, 0, NO_WORD)]
    rows += [(2, 3, 3, 1), (2, 0, 2, 0), (1, 3, 4, 2)]
    arcs = ArcList(*np.array(rows).T, random.uniform(0, 2, len(rows)))
    tied = np.arange(LABELS * states).reshape(LABELS, states)
    return make_graph(
        arcs, np.array([np.inf, 1.5, np.inf, 0.2]), np.arange(LABELS) * PLACES + 7 * (np.arange(LABELS) > 0), tied
    )


def arc_sequences(graph, most_units, node=None):
    """Each way to the end, as its arcs and its final cost."""
    node = graph.start if node is None else node
    if graph.nodes["final"][node] < math.inf:
        yield [], float(graph.nodes["final"][node])
    for arc in graph.arcs[graph.nodes["first"][node] : graph.nodes["first"][node + 1]]:
        if (left := most_units - (arc["unit"] != NO_UNIT)) >= 0:
            yield from (([arc, *rest], final) for rest, final in arc_sequences(graph, left, arc["target"]))


def compositions(total, parts):
    for cuts in itertools.combinations(range(1, total), parts - 1):
        yield np.diff([0, *cuts, total])


def sentences(graph, most_units, weights=WEIGHTS):
    """Each way to the end, as its units, its words and its graph cost."""
    for arcs, final in arc_sequences(graph, most_units):
        words = tuple(int(arc["word"]) for arc in arcs if arc["word"] != NO_WORD)
        units = [int(arc["unit"]) for arc in arcs if arc["unit"] != NO_UNIT]
        yield units, words, final + sum(float(arc["cost"]) for arc in arcs) + weights.word_penalty * len(words)


def best_by_words(graph, table, dwell_cost, weights=WEIGHTS):
    """The least cost of each word string. `dwell_cost(units, dwells)` judges a whole path at once."""
    frames = len(table)
    states = graph.states.shape[1]
    best = {}
    for units, words, cost in sentences(graph, frames // states, weights):
        tied = graph.states[units].ravel()
        for dwells in compositions(frames, len(tied)):
            acoustic = table[np.arange(frames), np.repeat(tied, dwells)].sum()
            total = cost + weights.acoustic_scale * (dwell_cost(units, dwells.reshape(-1, states)) - acoustic)
            best[words] = min(total, best.get(words, math.inf))
    return {words: cost for words, cost in best.items() if cost < math.inf}


def search_frames(graph, table, pruning=ONE_TOKEN, weights=WEIGHTS, traces_states=False, **controls):
    """What the enumeration is compared with. By default, transitions cost nothing."""
    scores = filled_scores(table) if isinstance(table, np.ndarray) else table
    controls.setdefault("transitions", np.zeros((scores.table.shape[1], 2)))
    task = SearchTask(graph, scores, traces_states=traces_states)
    return pass_tokens(task, weights, pruning, FrameControls(**controls))
