"""Tell apart the words that a lattice has spelt. The graph marks only that a path enters the spelling loop."""

from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, integers
from dwell.compiled import helper
from dwell.graph.search_graph import NO_UNIT, NO_WORD, Graph
from dwell.graph.spelling_loop import Sound, SpellingLoop
from dwell.lang.lexicon.units import WORD_END, label_of
from dwell.search.expansion import MOST_HISTORIES, Passage, expanded, passage
from dwell.search.lattice import Lattice
from dwell.search.paths import link_units
from dwell.search.trellis import NONE, buffer

OUTSIDE, EMPTY = range(2)  # The histories of a path that is not in the loop, and of one that has just entered.
# Any other history is a node of a trie of the words begun. The first node's `child` counts the nodes.
PREFIX = np.dtype([("label", "i4"), ("parent", "i4"), ("child", "i4"), ("sibling", "i4")])
ROUNDING = 1e-3


class _Spelling(NamedTuple):
    symbols: Array  # For each link: that of the unit which it ends, or NO_UNIT.
    prefixes: Array
    entry_word: int
    first_number: int  # A whole word is marked with this number plus its node.


@helper
def _longer(prefixes: Array, parent: int, label: int) -> int:
    """NONE if there is no room."""
    node = prefixes[parent].child
    while node != NONE and prefixes[node].label != label:
        node = prefixes[node].sibling
    if node == NONE and prefixes[OUTSIDE].child < len(prefixes):
        node = prefixes[OUTSIDE].child
        prefixes[OUTSIDE].child += 1
        prefixes[node].label = label
        prefixes[node].parent = parent
        prefixes[node].child = NONE
        prefixes[node].sibling = prefixes[parent].child
        prefixes[parent].child = node
    return int(node)


@helper
def _spell_on(tables: _Spelling, link: int, word: int, prefix: int, unused: int) -> Passage:
    symbol = tables.symbols[link]
    if word == tables.entry_word:
        return passage(0.0, NO_WORD, EMPTY)
    if prefix == OUTSIDE or symbol == NO_UNIT:
        return passage(0.0, word, prefix)
    longer = _longer(tables.prefixes, prefix, label_of(symbol))
    if longer == NONE:
        return passage(np.inf, NO_WORD, OUTSIDE)
    if symbol & WORD_END:
        return passage(0.0, tables.first_number + longer, OUTSIDE)
    return passage(0.0, NO_WORD, longer)


def _sounds(prefixes: Array, nodes: Array) -> list[Sound]:
    columns = []
    while (nodes != EMPTY).any():
        columns.append(prefixes["label"][nodes])
        nodes = prefixes["parent"][nodes]
    return [tuple(label for label in row if label != NONE) for row in np.array(columns[::-1]).T.tolist()]


def with_spelt_words(lattice: Lattice, graph: Graph, loop: SpellingLoop, words: int) -> Lattice:
    """Each is marked on its last phone. It gets the number of a known word that sounds the same. The others are
    numbered on from the graph's `words`, and listed in the lattice.
    """
    if not (lattice.links["word"] == loop.word).any():
        return lattice
    units = link_units(lattice, graph)
    ends_unit = (units != NO_UNIT) & (lattice.links["state"] == graph.lengths[units] - 1)
    prefixes = buffer("prefixes", 2 * MOST_HISTORIES * len(units), PREFIX)
    prefixes[OUTSIDE]["child"] = EMPTY + 1
    prefixes[EMPTY] = (NONE, EMPTY, NONE, NONE)
    tables = _Spelling(integers(np.where(ends_unit, graph.symbols[units], NO_UNIT)), prefixes, loop.word, words)
    named = expanded(lattice, _spell_on, tables, (OUTSIDE, 0), ROUNDING)

    marks = named.links["word"]
    is_spelt = marks >= words
    nodes = sorted(set(marks[is_spelt].tolist()))
    spelt: list[Sound] = []
    numbers = []
    for sound in _sounds(prefixes, np.array(nodes, int) - words):
        known = loop.known_word(sound)
        numbers.append(words + len(spelt) if known == NO_WORD else known)
        spelt += [sound] if known == NO_WORD else []
    marks[is_spelt] = integers(numbers)[np.searchsorted(nodes, marks[is_spelt])]
    return named._replace(spelt=spelt)
