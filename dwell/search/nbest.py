"""The best different word strings of a lattice, by A* search from its end."""

import heapq
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from dwell.arrays import Array, Records
from dwell.graph.search_graph import NO_WORD

MOST_EXPANSIONS = 200_000
# A path's end is a link and the rest after it, down to None. Paths that end alike share that part.
_PathEnd = tuple[int, "_PathEnd"] | None


def _links_of(path_end: _PathEnd) -> Array:
    links = []
    while path_end:
        link, path_end = path_end
        links.append(link)
    return np.array(links, np.int64)


def best_strings(links: Records, end: int, from_start: list[float], penalty: float) -> Iterator[tuple[float, Array]]:
    """Each string's cost and best path, best first. `from_start` has the cost of the best way to each visit."""
    incoming = defaultdict(list)
    for index, (source, target, _, _, word, graph_cost, acoustic_cost) in enumerate(links.tolist()):
        cost = graph_cost + acoustic_cost + (0.0 if word == NO_WORD else penalty)
        incoming[target].append((index, source, word, cost))

    # By the cost of the whole path. Of equals the newest comes first, which leads to the start soonest.
    queue: list[tuple[float, int, int, float, tuple[int, ...], _PathEnd]] = [(from_start[end], 0, end, 0.0, (), None)]
    expansions = 0
    seen = set()
    while queue and expansions + 1 < MOST_EXPANSIONS:
        total, _, visit, cost_to_end, words, path_end = heapq.heappop(queue)
        if (visit, words) in seen:
            continue
        seen.add((visit, words))
        if visit == 0:
            yield total, _links_of(path_end)
        for index, source, word, cost in incoming[visit]:
            expansions += 1
            longer_total = from_start[source] + cost + cost_to_end
            longer_words = words if word == NO_WORD else (word, *words)
            entry = (longer_total, -expansions, source, cost + cost_to_end, longer_words, (index, path_end))
            heapq.heappush(queue, entry)
