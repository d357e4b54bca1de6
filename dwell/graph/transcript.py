"""The small graph of one transcript: its pronunciations, with optional pauses, in context."""

import math
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.graph.search_graph import NO_WORD, ArcList, Graph, make_graph
from dwell.lang.lexicon.units import PAUSE_LABEL, PAUSE_SYMBOL, label_of
from dwell.models.tree import Tree

Spellings = dict[tuple[int, ...], float]
PAUSE_COST = math.log(2)  # Also the cost of not pausing, and of pausing once more.
_END = -1


class _Step(NamedTuple):
    symbol: int
    word: int
    cost: float
    following: list[int]


def _steps(words: list[Spellings], may_pause: bool) -> tuple[list[_Step], list[int]]:
    """Every unit that may be spoken, built from the last word backwards, and those that may come first."""
    steps: list[_Step] = []

    def with_pause(entries: list[int]) -> list[int]:
        if not may_pause:
            return entries
        # Pausing or not costs the same, so only a repeated pause is charged, in `expand_transcript`.
        steps.append(_Step(PAUSE_SYMBOL, NO_WORD, 0.0, [*entries, len(steps)]))
        return steps[-1].following

    entries = with_pause([_END])
    for position in reversed(range(len(words))):
        firsts = []
        for symbols, probability in words[position].items():
            following = entries
            for symbol in symbols[:0:-1]:
                steps.append(_Step(symbol, NO_WORD, 0.0, following))
                following = [len(steps) - 1]
            steps.append(_Step(symbols[0], position, -math.log(probability), following))
            firsts.append(len(steps) - 1)
        entries = with_pause(firsts)
    return steps, entries


class Transcript(NamedTuple):
    """A graph that does not yet depend on a model's tree. Each arc is its own unit."""

    graph: Graph
    contexts: Array

    def tied(self, tree: Tree) -> Graph:
        states = tree.tied_states(self.contexts)
        arcs = self.graph.arcs.copy()
        arcs["state"] = states[arcs["unit"], 0]
        return self.graph._replace(arcs=arcs, states=states, lengths=(states >= 0).sum(axis=1, dtype=np.int32))


def expand_transcript(words: list[Spellings], may_pause: bool = True) -> Transcript:
    """Node 0 is the start and node 1 the end. An arc's word is its position in `words`."""
    steps, entries = _steps(words, may_pause)
    nodes: dict[tuple[int, int], int] = {}  # A node is a step, and the label before it.
    queue = [(0, PAUSE_LABEL, index) for index in entries if index != _END]
    rows = []
    costs = []
    for source, left, index in queue:
        symbol, word, cost, following = steps[index]
        for after in following:
            target = 1
            right = PAUSE_LABEL
            if after != _END:
                right = label_of(steps[after].symbol)
                key = (label_of(symbol) if right != PAUSE_LABEL else PAUSE_LABEL, after)
                if key not in nodes:
                    nodes[key] = len(nodes) + 2
                    queue.append((nodes[key], *key))
                target = nodes[key]
            repeat_cost = PAUSE_COST if after == index else 0.0
            rows.append((source, target, word, left, symbol, right))
            costs.append(cost + repeat_cost)
    table = np.array(rows, np.int32)
    sources, targets, arc_words, _, symbols, _ = table.T
    finals = np.full(len(nodes) + 2, np.inf)
    finals[1] = 0
    arcs = ArcList(sources, targets, units=np.arange(len(rows)), words=arc_words, costs=np.array(costs))
    graph = make_graph(arcs, finals, symbols, states=np.zeros((len(rows), 1), np.int32))
    return Transcript(graph, contexts=np.ascontiguousarray(table[:, 3:]))
