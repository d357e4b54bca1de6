"""Between the search's lattices, whose links are units, and lattices whose arcs are whole words and pauses."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.graph.search_graph import NO_UNIT, NO_WORD, Graph
from dwell.io.kaldi.lattices import EPSILON, WordArc, WordLattice, final_state
from dwell.lang.lexicon.units import PAUSE_SYMBOL, WORD_END
from dwell.search.lattice import Lattice
from dwell.search.paths import link_units
from dwell.search.rescoring import SENTENCE_END
from dwell.search.trellis import LINK, NONE, Weights

# Homophones tie. A rival of the best path is made this much dearer, so that any tool finds the same one.
TIE = 0.01


class _Costs(NamedTuple):
    graph: float = 0.0
    acoustic: float = 0.0  # Scaled.


class _OpenWord(NamedTuple):
    """A word that a path has begun. It is whole when it has both its mark and its last unit, in either order."""

    first_visit: int
    word: int = NO_WORD
    has_last_unit: bool = False


class _WholeWord(NamedTuple):
    first_visit: int
    last_visit: int
    word: int  # NO_WORD for a pause, and for the end of the sentence.


def _keep_cheaper(table: dict[Any, _Costs], key: _OpenWord | _WholeWord, costs: _Costs) -> None:
    if key not in table or sum(costs) < sum(table[key]):
        table[key] = costs


def _whole_words(lattice: Lattice, graph: Graph) -> dict[_WholeWord, _Costs]:
    """The costs of the best way through each."""
    units = link_units(lattice, graph)
    symbols = np.where(units == NO_UNIT, -1, graph.symbols[units]).tolist()
    open_at: dict[int, dict[_OpenWord, _Costs]] = defaultdict(dict)
    open_at[0][_OpenWord(0)] = _Costs()
    whole: dict[_WholeWord, _Costs] = {}
    for link, symbol in zip(lattice.links.tolist(), symbols, strict=True):
        source, target, _, _, mark, graph_cost, acoustic_cost = link
        if mark != NO_WORD:
            graph_cost += lattice.weights.word_penalty
        is_last_unit = symbol >= 0 and bool(symbol & WORD_END)
        for begun, so_far in open_at[source].items():
            word = max(begun.word, mark)
            has_last_unit = begun.has_last_unit or is_last_unit
            costs = _Costs(so_far.graph + graph_cost, so_far.acoustic + acoustic_cost)
            is_whole = symbol == PAUSE_SYMBOL if word == NO_WORD else has_last_unit
            if is_whole or target == lattice.end:
                open_at[target][_OpenWord(target)] = _Costs()
                _keep_cheaper(whole, _WholeWord(begun.first_visit, target, word), costs)
            else:
                _keep_cheaper(open_at[target], _OpenWord(begun.first_visit, word, has_last_unit), costs)
    return whole


def word_lattice(lattice: Lattice, graph: Graph) -> WordLattice:
    """The graph costs include the insertion penalty. An empty arc of no frames ends the sentence."""
    costs = _whole_words(lattice, graph)
    leading_to_end = {lattice.end}
    for word in reversed(costs):
        if word.last_visit in leading_to_end:
            leading_to_end.add(word.first_visit)
    kept = [word for word in costs if word.last_visit in leading_to_end]
    # Links leave a visit only when all have come in, so the last arrivals give a topological order.
    last_arrivals = {word.last_visit: place for place, word in enumerate(kept)}
    visits = [0, *sorted(last_arrivals, key=last_arrivals.__getitem__)]
    state_of = {visit: state for state, visit in enumerate(visits)}
    frames = lattice.frames.tolist()
    return sorted(
        WordArc(
            source=state_of[word.first_visit],
            target=state_of[word.last_visit],
            word=word.word + 1,
            graph=costs[word].graph,
            acoustic=costs[word].acoustic / lattice.weights.acoustic_scale,
            frames=frames[word.last_visit] - frames[word.first_visit],
        )
        for word in kept
    )


def in_sequence(pieces: Iterable[tuple[int, WordLattice]]) -> WordLattice:
    """The lattices of a recording's pieces, each with its first frame. A gap between them becomes a pause."""
    whole = WordLattice()
    state = 0
    frame = 0
    for first, lattice in pieces:
        if first > frame:
            whole.append(WordArc(state, state + 1, EPSILON, graph=0.0, acoustic=0.0, frames=first - frame))
            state += 1
        whole += (arc._replace(source=arc.source + state, target=arc.target + state) for arc in lattice)
        state += final_state(lattice)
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
    rows = [(arc.source, arc.target, NONE, NONE, arc.word - 1, arc.graph, arc.acoustic * scale) for arc in lattice]
    links = np.array(rows, LINK)
    unsearched = Lattice(
        links=links,
        frames=_times(lattice),
        end=final_state(lattice),
        best=np.zeros(0, int),
        cost=0.0,
        weights=Weights(scale),
        beam=beam,
    )
    ends_sentence = [arc.word == EPSILON and not arc.frames for arc in lattice]
    return unsearched.with_costs(np.zeros(len(links), np.float32)), np.where(ends_sentence, SENTENCE_END, links["word"])


def from_links(lattice: Lattice) -> WordLattice:
    """The inverse of `as_links`."""
    order = np.lexsort((np.arange(len(lattice.frames)), _last_arrivals(lattice)))
    states = np.argsort(order).tolist()
    frames = lattice.frames.tolist()
    scale = lattice.weights.acoustic_scale
    return sorted(
        WordArc(states[source], states[target], word + 1, graph, acoustic / scale, frames[target] - frames[source])
        for source, target, _, _, word, graph, acoustic in lattice.links.tolist()
    )


def _last_arrivals(lattice: Lattice) -> Array:
    arrivals = np.full(len(lattice.frames), -1)
    np.maximum.at(arrivals, lattice.links["target"], np.arange(len(lattice.links)))
    return arrivals


class _Way(NamedTuple):
    """The cheapest way to a state with so many of the wanted words said."""

    cost: float
    last_arc: int
    words_before: int


def favouring(lattice: WordLattice, words: list[int], scale: float) -> WordLattice:
    """With ties broken for the path that has `words`, which are numbered as the arcs' are."""
    linked, _ = as_links(lattice, scale)
    links = linked.links
    before, after = linked.best_costs()
    through = before[links["source"]] + links["graph"] + links["acoustic"] + after[links["target"]]
    tied = np.flatnonzero(through < after[0] + TIE).tolist()

    ways: dict[int, dict[int, _Way]] = defaultdict(dict)
    ways[0][0] = _Way(cost=0.0, last_arc=NONE, words_before=0)
    for index in tied:
        arc = lattice[index]
        for said, way in ways[arc.source].items():
            if arc.word == EPSILON or words[said : said + 1] == [arc.word]:
                longer = _Way(way.cost + arc.graph + scale * arc.acoustic, last_arc=index, words_before=said)
                now_said = said + (arc.word != EPSILON)
                ways[arc.target][now_said] = min(longer, ways[arc.target].get(now_said, longer))

    rivals = set(tied)
    state = linked.end
    said = len(words)
    while state and said in ways[state]:
        way = ways[state][said]
        rivals.remove(way.last_arc)
        state = lattice[way.last_arc].source
        said = way.words_before
    return [arc._replace(graph=arc.graph + 2 * TIE) if index in rivals else arc for index, arc in enumerate(lattice)]
