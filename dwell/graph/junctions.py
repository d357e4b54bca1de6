"""Join more words to a finished graph. Building it again would take many seconds for a large language model.

A *junction* is a node at which the language model remembers no word, so that any word may start there. An added word
leaves from every junction, and returns to those that follow its last phone. It does not keep the promise of the phone
before it, nor hold the next to its own. So a little more is allowed around it than around other words.

A grammar that lists whole sentences has no junction. There an added word is one more sentence.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers, offsets
from dwell.graph.search_graph import NO_UNIT, NO_WORD, NODE, ArcList, Graph, check_size, graph_of, pack_arcs
from dwell.graph.transcript import PAUSE_COST, Spellings
from dwell.lang.lexicon.units import PAUSE_LABEL, PAUSE_SYMBOL, WORD_END, WORD_START, label_of
from dwell.models.tree import Tree

_PAUSE = (PAUSE_LABEL, PAUSE_SYMBOL, [PAUSE_LABEL])  # In its context.


class Junctions(NamedTuple):
    """Each has a value for each junction."""

    nodes: Array
    lefts: Array  # The label that comes before it.
    prepaid: Array  # What the arcs into it have charged of the cost of those out of it.


class AddedWord(NamedTuple):
    """Or a phrase, whose words may have pauses between them."""

    numbers: Sequence[int]  # Those that its words get in the graph.
    spellings: Spellings
    cost: float


class _Branches:
    """The added nodes, units and arcs. They are numbered on from the graph's."""

    def __init__(self, graph: Graph, tree: Tree) -> None:
        self._tree = tree
        self._first_unit = len(graph.symbols)
        self.node_count = len(graph.nodes) - 1
        self.units: dict[tuple[int, ...], int] = {}
        self.finals: list[int] = []
        self.arcs: list[tuple[int, int, int, int, float]] = []

    def node(self) -> int:
        self.node_count += 1
        return self.node_count - 1

    def _units(self, left: int, symbol: int, rights: Sequence[int]) -> Iterator[int]:
        states = self._tree.tied_states(np.array([(left, symbol, right) for right in rights]))
        for row in dict.fromkeys(map(tuple, states.tolist())):
            yield self.units.setdefault((symbol, *row), self._first_unit + len(self.units))

    def add_unit(self, ends: tuple[int, int], context: tuple[int, int, Sequence[int]], word: int, cost: float) -> None:
        """An arc for each form that a symbol takes after one label and before any of some."""
        self.arcs += ((*ends, unit, word, cost) for unit in self._units(*context))

    def add_spelling(
        self, symbols: Sequence[int], entries: dict[int, int], exit_node: int, words: Iterator[int], cost: float
    ) -> None:
        """`entries` has a node for each label that may come before it."""
        any_label = range(len(self._tree.roots))
        sources = entries
        for place, symbol in enumerate(symbols):
            is_last = place == len(symbols) - 1
            target = exit_node if is_last else self.node()
            rights = any_label if is_last else [label_of(symbols[place + 1])]
            marks = next(words) if symbol & WORD_START else NO_WORD, 0 if place else cost
            following = {label_of(symbol): target}
            for left, source in sources.items():
                self.add_unit((source, target), (left, symbol, rights), *marks)
            if symbol & WORD_END and not is_last:
                pausing, paused = self.node(), self.node()
                for left, source in sources.items():
                    self.add_unit((source, pausing), (left, symbol, [PAUSE_LABEL]), *marks)
                for source in (pausing, paused):
                    self.add_unit((source, paused), _PAUSE, NO_WORD, PAUSE_COST)
                following[PAUSE_LABEL] = paused
            sources = following


def _add_entries(branches: _Branches, junctions: Junctions, cost: float) -> dict[int, int]:
    """The node at which added words start, after each label."""
    entries = {left: branches.node() for left in sorted(set(junctions.lefts.tolist()))}
    for node, left, prepaid in zip(*(values.tolist() for values in junctions), strict=True):
        branches.arcs.append((node, entries[left], NO_UNIT, NO_WORD, cost - prepaid))
    return entries


def _add_start(branches: _Branches, graph: Graph, cost: float) -> dict[int, int]:
    """Likewise, at the start of a sentence."""
    entry = branches.node()
    branches.arcs.append((graph.start, entry, NO_UNIT, NO_WORD, cost))
    branches.add_unit((entry, entry), _PAUSE, NO_WORD, PAUSE_COST)
    return {PAUSE_LABEL: entry}


def _add_exit(branches: _Branches, node: int, left: int, junctions: Junctions, pause_probability: float) -> None:
    """From the end of a word, straight on or through a pause."""

    def to_junctions(source: int, left: int, cost: float) -> None:
        chosen = junctions.lefts == (left if left in junctions.lefts else PAUSE_LABEL)
        for target, prepaid in zip(junctions.nodes[chosen].tolist(), junctions.prepaid[chosen].tolist(), strict=True):
            branches.arcs.append((source, target, NO_UNIT, NO_WORD, cost + prepaid))

    pausing = branches.node()
    branches.finals += [] if len(junctions.nodes) else [node, pausing]
    branches.add_unit((node, pausing), _PAUSE, NO_WORD, -math.log(pause_probability))
    branches.add_unit((pausing, pausing), _PAUSE, NO_WORD, PAUSE_COST)
    to_junctions(node, left, -math.log1p(-pause_probability))
    to_junctions(pausing, PAUSE_LABEL, 0.0)


def _joined(graph: Graph, branches: _Branches, entries: Sequence[int]) -> Graph:
    """An old node's new arcs are empty, and go before its others."""
    old_count = len(graph.nodes) - 1
    sources, targets, units, words, costs = map(np.array, zip(*branches.arcs, strict=True))
    check_size(len(graph.arcs) + len(sources))
    new_units = np.array(list(branches.units))
    states = np.vstack([graph.states, integers(new_units[:, 1:])])
    packed = pack_arcs(ArcList(sources, targets, units, words, costs), states)
    places = graph.nodes["first"][np.minimum(np.sort(sources), old_count)]

    def counts(old: Array, which: Array | slice) -> Array:
        return np.asarray(
            np.pad(old, (0, branches.node_count - old_count))
            + np.bincount(sources[which], minlength=branches.node_count)
        )

    nodes = np.zeros(branches.node_count + 1, NODE)
    nodes["first"] = offsets(counts(np.diff(graph.nodes["first"]), slice(None)))
    nodes["first_unit"] = nodes["first"]
    nodes["first_unit"][:-1] += integers(
        counts((graph.nodes["first_unit"] - graph.nodes["first"])[:-1], units == NO_UNIT)
    )
    # Empty arcs lead only deeper: from the exits to the old nodes, and from those to the entries.
    nodes["depth"][:old_count] = graph.nodes["depth"][:-1] + 1
    nodes["depth"][list(entries)] = nodes["depth"].max() + 1
    nodes["final"][:old_count] = graph.nodes["final"][:-1]
    nodes["final"][old_count:-1] = np.inf
    nodes["final"][branches.finals] = 0
    arcs = np.insert(graph.arcs.view(f"V{packed.itemsize}"), places, packed.view(f"V{packed.itemsize}")).view(
        packed.dtype
    )
    return graph_of(nodes, arcs, np.append(graph.symbols, new_units[:, 0]), states, graph.start)


def with_added_words(
    graph: Graph, junctions: Junctions, added: Sequence[AddedWord], tree: Tree, pause_probability: float
) -> Graph:
    branches = _Branches(graph, tree)
    least_cost = min(word.cost for word in added)
    entries = (
        _add_entries(branches, junctions, least_cost)
        if len(junctions.nodes)
        else _add_start(branches, graph, least_cost)
    )
    spellings = list(itertools.chain.from_iterable(word.spellings for word in added))
    exits = {left: branches.node() for left in sorted({label_of(symbols[-1]) for symbols in spellings})}
    for left, node in exits.items():
        _add_exit(branches, node, left, junctions, pause_probability)
    for word in added:
        for symbols, probability in word.spellings.items():
            cost = word.cost - least_cost - math.log(probability)
            branches.add_spelling(symbols, entries, exits[label_of(symbols[-1])], iter(word.numbers), cost)
    return _joined(graph, branches, list(entries.values()))
