"""Between the search's lattices, whose links are units, and lattices whose arcs are whole words and pauses."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from dwell.arrays import Array
from dwell.graph.search_graph import NO_UNIT, NO_WORD, Graph
from dwell.io.lattices import EPSILON, WordArc, WordLattice, final_state
from dwell.lang.units import PAUSE_SYMBOL, WORD_END
from dwell.search.lattice import Lattice
from dwell.search.paths import link_units
from dwell.search.rescoring import SENTENCE_END
from dwell.search.trellis import LINK, NONE, Weights

# Homophones tie. A rival of the best path is made this much dearer, so that any tool finds the same one.
TIE = 0.01
_Costs = dict[tuple[int, int, int], tuple[float, float]]


def _joined_links(lattice: Lattice, graph: Graph) -> _Costs:
    """For each first visit, last visit and word, the best graph and scaled acoustic cost."""
    links = lattice.links
    penalty = lattice.weights.penalty
    units = link_units(lattice, graph)
    symbols = np.where(units == NO_UNIT, -1, graph.symbols[units])
    # At each visit, the words under way: where each began, its mark, and whether its last unit has been said.
    under_way: dict[int, _Costs] = defaultdict(dict)
    under_way[0][0, NO_WORD, False] = (0.0, 0.0)
    arcs = _Costs()
    for (source, target, _, _, mark, own_graph, own_acoustic), symbol in zip(
        links.tolist(), symbols.tolist(), strict=True
    ):
        ends = symbol >= 0 and bool(symbol & WORD_END)
        own_graph = own_graph + penalty * (mark != NO_WORD)
        for (first, word, ended), (so_far, heard) in under_way[source].items():
            word = max(word, mark)
            ended = ended or ends
            costs = (so_far + own_graph, heard + own_acoustic)
            if (ended and word != NO_WORD) or (symbol == PAUSE_SYMBOL and word == NO_WORD) or target == lattice.end:
                under_way[target][target, NO_WORD, False] = 0.0, 0.0
                table = arcs
                key = (first, target, word)
            else:
                table = under_way[target]
                key = (first, word, ended)
            if key not in table or sum(costs) < sum(table[key]):
                table[key] = costs
    return arcs


def word_lattice(lattice: Lattice, graph: Graph) -> WordLattice:
    """The graph costs include the insertion penalty. An empty arc of no frames ends the sentence."""
    arcs = _joined_links(lattice, graph)
    frames = lattice.frames.tolist()
    useful = {lattice.end}
    for first, last, _ in reversed(arcs):
        useful |= {first} if last in useful else set()
    kept = [ends for ends in arcs if ends[1] in useful]
    # Links leave a visit only when all have come in, so the last arrivals give a topological order.
    arrivals = {last: place for place, (_, last, _) in enumerate(kept)}
    states = {visit: state for state, visit in enumerate([0, *sorted(arrivals, key=arrivals.__getitem__)])}
    return sorted(
        WordArc(
            states[a],
            states[b],
            word + 1,
            arcs[a, b, word][0],
            arcs[a, b, word][1] / lattice.weights.scale,
            frames[b] - frames[a],
        )
        for a, b, word in kept
    )


def in_sequence(pieces: Iterable[tuple[int, WordLattice]]) -> WordLattice:
    """The lattices of a recording's pieces, each with its first frame. A gap between them becomes a pause."""
    whole = WordLattice()
    state = 0
    frame = 0
    for first, lattice in pieces:
        if first > frame:
            whole.append(WordArc(state, state := state + 1, EPSILON, 0.0, 0.0, first - frame))
        whole += (arc._replace(source=arc.source + state, target=arc.target + state) for arc in lattice)
        state = state + final_state(lattice)
        frame = first + int(_times(lattice)[-1])
    return whole


def _times(lattice: WordLattice) -> Array:
    frames = [0] * (final_state(lattice) + 1)
    for arc in lattice:
        frames[arc.target] = frames[arc.source] + arc.frames
    return np.array(frames, np.int32)


def retimed(lattice: WordLattice, frames_of: Callable[[Array], Array]) -> WordLattice:
    """With each state at the frame that `frames_of` gives for its own. An arc that had frames keeps one at least."""
    frames = frames_of(_times(lattice)).tolist()
    for arc in lattice:
        frames[arc.target] = max(frames[arc.target], frames[arc.source] + bool(arc.frames))
    for arc in reversed(lattice):
        if not arc.frames:
            frames[arc.source] = frames[arc.target]
    return [arc._replace(frames=frames[arc.target] - frames[arc.source]) for arc in lattice]


def as_links(lattice: WordLattice, scale: float, beam: float = 0.0) -> tuple[Lattice, Array]:
    """A lattice with a link for each arc, and those links' events for rescoring."""
    rows = [(a.source, a.target, NONE, NONE, a.word - 1, a.graph, a.acoustic * scale) for a in lattice]
    links = np.array(rows, LINK)
    weights = Weights(scale, 0.0, beam, 1, 1, beam)
    found = Lattice(links, _times(lattice), final_state(lattice), np.zeros(0, int), 0.0, weights, True, 0)
    closing = [arc.word == EPSILON and not arc.frames for arc in lattice]
    return found.with_costs(np.zeros(len(links), np.float32)), np.where(closing, SENTENCE_END, links["word"])


def from_links(lattice: Lattice) -> WordLattice:
    """Of a lattice whose links are words already."""
    order = np.lexsort((np.arange(len(lattice.frames)), _last_arrivals(lattice)))
    states = np.argsort(order).tolist()
    frames = lattice.frames.tolist()
    scale = lattice.weights.scale
    return sorted(
        WordArc(states[source], states[target], word + 1, graph, acoustic / scale, frames[target] - frames[source])
        for source, target, _, _, word, graph, acoustic in lattice.links.tolist()
    )


def _last_arrivals(lattice: Lattice) -> Array:
    arrivals = np.full(len(lattice.frames), -1)
    np.maximum.at(arrivals, lattice.links["target"], np.arange(len(lattice.links)))
    return arrivals


def favouring(lattice: WordLattice, words: list[int], scale: float) -> WordLattice:
    """With ties broken for the path that has `words`, which are numbered as the arcs' are."""
    linked, _ = as_links(lattice, scale)
    before, after = linked.best_costs()
    links = linked.links
    through = before[links["source"]] + links["graph"] + links["acoustic"] + after[links["target"]]
    tied = np.flatnonzero(through < after[0] + TIE).tolist()
    # For each state and number of words said, the cheapest way there.
    ways: dict[int, dict[int, tuple[float, int, int]]] = defaultdict(dict, {0: {0: (0.0, NONE, 0)}})
    for place, arc in ((place, lattice[place]) for place in tied):
        for said, (cost, _, _) in ways[arc.source].items():
            if arc.word == EPSILON or words[said : said + 1] == [arc.word]:
                way = (cost + arc.graph + scale * arc.acoustic, place, said)
                now = said + (arc.word != EPSILON)
                ways[arc.target][now] = min(way, ways[arc.target].get(now, way))
    rivals = set(tied)
    state = linked.end
    said = len(words)
    while state and said in ways[state]:
        _, place, said = ways[state][said]
        rivals.remove(place)
        state = lattice[place].source
    return [arc._replace(graph=arc.graph + 2 * TIE) if place in rivals else arc for place, arc in enumerate(lattice)]
