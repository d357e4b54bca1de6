"""The frame-synchronous search as plain Python, with no beam: only the best `keep` histories stay in a state."""

import math
from collections import defaultdict

import numpy as np

from dwell.duration.rule import Place
from dwell.graph.search_graph import NO_UNIT, NO_WORD
from dwell.lang.lexicon.units import is_speech, label_of


def best_few(found, keep):
    """A row is a cost, a history and the rest. Each history keeps its best row, and the best `keep` of those stay."""
    best = {}
    for row in sorted(found, key=lambda row: row[0]):
        best.setdefault(row[1], row)
    return list(best.values())[:keep]


def least_cost(graph, table, rule, weights, keep):
    tokens = {}
    arrived = defaultdict(list, {graph.start: [(0.0, tuple(rule.history))]})

    def leaving(node):
        for index in range(graph.nodes["first"][node], graph.nodes["first"][node + 1]):
            cost, _, unit, target, word = graph.arcs[index].tolist()
            yield index, unit, target, cost + weights.word_penalty * (word != NO_WORD)

    for frame in range(len(table) + 1):
        offered = defaultdict(list)
        for (arc, state), rows in tokens.items():
            unit = graph.arcs["unit"][arc]
            symbol = int(graph.symbols[unit])
            states = int(graph.lengths[unit])
            for cost, (dwell, history), start in rows:
                for step in range(min(rule.longest_step if is_speech(symbol) else 1, states - state) + 1):
                    after = np.array(history, np.float32)
                    place = Place(label_of(symbol), symbol, state, states, dwell, start, frame)
                    total = cost + weights.acoustic_scale * (
                        rule.move(rule.tables, place, after, step) if is_speech(symbol) else 0
                    )
                    if total < math.inf and state + step == states:
                        arrived[graph.arcs["target"][arc]].append((total, tuple(after)))
                    elif total < math.inf:
                        offered[arc, state + step].append((total, (1 if step else dwell + 1, tuple(after)), start))
        for node in np.argsort(graph.nodes["depth"][:-1], kind="stable"):
            for cost, history in best_few(arrived[node], keep):
                for arc, unit, target, price in leaving(node):
                    if unit == NO_UNIT:
                        arrived[target].append((cost + price, history))
                    else:
                        offered[arc, 0].append((cost + price, (1, history), frame))
        if frame == len(table):
            return min(
                (cost + graph.nodes["final"][n] for n, rows in arrived.items() for cost, _ in rows), default=math.inf
            )
        tokens = {}
        arrived = defaultdict(list)
        for (arc, state), rows in offered.items():
            score = weights.acoustic_scale * table[frame, graph.states[graph.arcs["unit"][arc], state]]
            tokens[arc, state] = best_few([(cost - score, *rest) for cost, *rest in rows], keep)
    raise AssertionError
