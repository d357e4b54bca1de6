"""Spell a grammar's words out in symbols.

The words that leave a state share their beginnings, in a tree that charges each cost as early as it can. As soon as
a word is alone on its branch it is marked, and joins a *tail* that is shared by all words with the same rest and the
same next state. That is what composing, determinising and minimising would give, without the graphs in between.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, floats, integers, offsets
from dwell.graph.grammar import Grammar
from dwell.graph.junctions import Junctions
from dwell.graph.search_graph import BACK_OFF, NO_UNIT, NO_WORD, ArcList, Graph, check_size, joined, ranges
from dwell.graph.spelling_loop import EXIT, LoopArcs
from dwell.graph.transcript import PAUSE_COST, Spellings
from dwell.lang.lexicon.units import PAUSE_LABEL, PAUSE_SYMBOL

NO_REST = 0
# Each state of the grammar has three nodes. A pause is allowed before backing off, and not again after it.
AFTER_WORD, PAUSING, BACKED_OFF, KINDS = range(4)


class _Spelt(NamedTuple):
    """Every spelling, word by word. Each is followed by a negative symbol of its own, which tells homophones apart."""

    first: Array  # per word: its first spelling
    costs: Array  # per spelling
    ranks: Array  # per spelling, in the order of their symbols
    starts: Array  # per spelling: its first place in `symbols`
    symbols: Array
    rests: Array  # per place: what is left to say after it
    rest_symbols: Array  # per rest: its first symbol
    rest_rests: Array  # per rest: what is left after that


def _spelt(words: list[Spellings], shared: bool) -> _Spelt:
    spellings = [symbols for ways in words for symbols in ways]
    starts = offsets([len(symbols) + 1 for symbols in spellings])
    marked = ((*symbols, NO_UNIT - number) for number, symbols in enumerate(spellings))
    symbols = np.fromiter(itertools.chain.from_iterable(marked), np.int32, starts[-1])
    rests = np.zeros(len(symbols), np.int32)
    rest_symbols = [integers([0])]
    rest_rests = [integers([NO_REST])]
    # From each spelling's last symbol backwards.
    places = starts[1:] - 2
    firsts = starts[:-1]
    made = 1
    while (more := places > firsts).any():
        places = places[more]
        firsts = firsts[more]
        keys = (rests[places].astype(np.int64) << 32) + (symbols[places] if shared else places)
        _, examples, numbers = np.unique(keys, return_index=True, return_inverse=True)
        rest_symbols.append(symbols[places[examples]])
        rest_rests.append(rests[places[examples]])
        places = places - 1
        rests[places] = made + numbers
        made += len(examples)
    return _Spelt(
        first=offsets([len(ways) for ways in words]),
        costs=floats([-math.log(probability) for ways in words for probability in ways.values()]),
        ranks=np.argsort(sorted(range(len(spellings)), key=spellings.__getitem__)),
        starts=starts,
        symbols=symbols,
        rests=rests,
        rest_symbols=np.concatenate(rest_symbols),
        rest_rests=np.concatenate(rest_rests),
    )


def _trees(arcs: ArcList, spelt: _Spelt, shared: bool, free: int) -> tuple[list[ArcList], int]:
    """The arcs at each depth, and the first node number still `free`. The first arcs leave the grammar's states.

    An arc with a word leads to the key of a tail: the next state times the number of rests, plus the rest.
    """
    owners, spellings = ranges(spelt.first[arcs.words], spelt.first[arcs.words + 1])
    order = np.lexsort((spelt.ranks[spellings], arcs.sources[owners]))
    owners = owners[order]
    spellings = spellings[order]
    nodes = arcs.sources[owners]
    places = spelt.starts[spellings]
    owed = arcs.costs[owners] + spelt.costs[spellings]
    depths = []
    while len(nodes):
        symbols = spelt.symbols[places]
        firsts = np.flatnonzero(np.append(True, (np.diff(nodes) != 0) | (np.diff(symbols) != 0) | (not shared)))
        sizes = np.diff(firsts, append=len(nodes))
        costs = np.minimum.reduceat(owed, firsts)
        alone = sizes == 1
        leaders = owners[firsts]
        tails = arcs.targets[leaders] * np.int64(len(spelt.rest_rests)) + spelt.rests[places[firsts]]
        targets = np.where(alone, tails, free - 1 + np.cumsum(~alone))
        words = np.where(alone, arcs.words[leaders], NO_WORD)
        units = np.maximum(symbols[firsts], NO_UNIT)
        depths.append(ArcList(nodes[firsts], targets, units=units, words=integers(words), costs=costs))
        going_on = np.repeat(~alone, sizes)
        free += int((~alone).sum())
        nodes = integers(targets.repeat(sizes)[going_on])
        owed = (owed - costs.repeat(sizes))[going_on]
        owners = owners[going_on]
        places = places[going_on] + 1
    return depths, free


def _with_tails(depths: list[ArcList], spelt: _Spelt, free: int) -> tuple[list[ArcList], int]:
    """Turn the keys of tails into nodes, and add the tails' own arcs."""
    rests = len(spelt.rest_rests)
    keys = np.concatenate([arcs.targets[arcs.words != NO_WORD] for arcs in depths])
    found = []
    while len(keys := np.unique(keys[keys % rests != NO_REST])):
        found.append(keys)
        keys = keys - keys % rests + spelt.rest_rests[keys % rests]
    tails = np.unique(np.concatenate([keys, *found]))

    def node_of(keys: Array) -> Array:
        return np.where(
            keys % rests == NO_REST, keys // rests * KINDS + AFTER_WORD, free + np.searchsorted(tails, keys)
        )

    for arcs in depths:
        arcs.targets[arcs.words != NO_WORD] = node_of(arcs.targets[arcs.words != NO_WORD])
    tail_rests = tails % rests
    targets = node_of(tails - tail_rests + spelt.rest_rests[tail_rests])
    return [*depths, _plain(node_of(tails), targets, spelt.rest_symbols[tail_rests], 0.0)], free + len(tails)


def _plain(sources: Array, targets: Array, units: Array | int, cost: float) -> ArcList:
    return ArcList(sources, targets, *(np.full(len(sources), value) for value in (units, NO_WORD, cost)))


def _with_loop(entry: ArcList, loop: LoopArcs, free: int) -> tuple[ArcList, ArcList]:
    """The grammar's one arc for all spelt words as an empty arc into the loop, and the loop's arcs from node `free`."""
    (state,) = entry.targets
    targets = np.where(loop.arcs.targets == EXIT, state * KINDS + AFTER_WORD, loop.arcs.targets + free)
    return entry._replace(targets=np.array([free])), loop.arcs._replace(
        sources=loop.arcs.sources + free, targets=targets
    )


def spell_grammar(
    grammar: Grammar, words: list[Spellings], word_tree: bool, pause_probability: float, loop: LoopArcs | None = None
) -> tuple[ArcList, Array, int]:
    """The arcs, whose units are symbols; each node's final cost; and the start.

    With a `loop`, the last word has no spellings, and stands for all that the loop can spell.
    """
    spelt = _spelt(words, word_tree)
    states = len(grammar.finals)
    spoken = grammar.arcs.chosen(grammar.arcs.units == NO_UNIT)
    backing = grammar.arcs.chosen(grammar.arcs.units == BACK_OFF)
    depths, free = _trees(spoken, spelt, word_tree, states * KINDS)
    (roots, *parts), free = _with_tails(depths, spelt, free)
    leaving = joined([roots, backing._replace(targets=backing.targets * KINDS + BACKED_OFF)])

    entry = spoken.chosen((spoken.words == len(words) - 1) & (spoken.sources == grammar.root))
    if loop and len(entry.words):
        entry, inside = _with_loop(entry, loop, free)
        leaving = joined([leaving, entry])
        parts.append(inside)
        free += loop.nodes

    # Which of its three nodes each state needs.
    after_word = np.zeros(states, bool)
    after_word[spoken.targets] = True
    after_word[grammar.start] = True
    backed_off = np.zeros(states, bool)
    backed_off[backing.targets] = True

    finals = np.full(free, np.inf, np.float32)
    no_pause = -math.log1p(-pause_probability)
    for kind, used, cost in ((AFTER_WORD, after_word, no_pause), (PAUSING, after_word, 0), (BACKED_OFF, backed_off, 0)):
        arcs = leaving.chosen(used[leaving.sources])
        parts.append(arcs._replace(sources=arcs.sources * KINDS + kind, costs=arcs.costs + cost))
        finals[kind : states * KINDS : KINDS] = grammar.finals + cost
    nodes = np.flatnonzero(after_word) * KINDS
    parts.append(_plain(nodes + AFTER_WORD, nodes + PAUSING, PAUSE_SYMBOL, -math.log(pause_probability)))
    parts.append(_plain(nodes + PAUSING, nodes + PAUSING, PAUSE_SYMBOL, PAUSE_COST))
    check_size(sum(len(part.units) for part in parts))
    return joined(parts), finals, grammar.start * KINDS + AFTER_WORD


def junctions_of(grammar: Grammar, graph: Graph, pause_probability: float) -> Junctions:
    """In the graph that `spell_grammar` gave the arcs of."""
    kinds = np.arange(0 if grammar.root is None else KINDS)
    nodes = integers((grammar.root or 0) * KINDS + kinds)
    is_used = graph.nodes["first"][nodes + 1] > graph.nodes["first"][nodes]
    prepaid = np.where(kinds == AFTER_WORD, math.log1p(-pause_probability), 0)
    return Junctions(nodes[is_used], np.full(is_used.sum(), PAUSE_LABEL, np.int32), floats(prepaid[is_used]))
