"""What a search leaves behind, and what is read from it: the best path, N-best lists and posteriors."""

import heapq
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Records, offsets
from dwell.compiled import helper, kernel
from dwell.graph.search_graph import NO_WORD
from dwell.search.trellis import NONE, Trellis, Weights

MOST_EXPANSIONS = 200_000


@helper
def _cost(links: Records, index: int, rescale: float, penalty: float) -> float:
    link = links[index]
    return float(link.graph) + rescale * float(link.acoustic) + (penalty if link.word != NO_WORD else 0.0)


@kernel
def _trace(links: Records, best_links: Array, stride: int, end: int, path: Array) -> int:
    length = 0
    while best_links[end * stride] != NONE:
        path[length] = best_links[end * stride]
        end = links[path[length]].source
        length += 1
    return length


@kernel
def _keep_near_best(visits: Records, links: Records, end: int, weights: Weights, to_end: Array, kept: Array) -> int:
    to_end[end] = 0.0
    count = 0
    limit = visits[end].cost + weights.lattice_beam
    for index in range(len(links) - 1, -1, -1):
        link = links[index]
        if to_end[link.target] < np.inf:
            rest = _cost(links, index, 1.0, weights.penalty) + to_end[link.target]
            if visits[link.source].cost + rest <= limit or visits[link.target].link == index:
                to_end[link.source] = min(to_end[link.source], rest)
                kept[count] = index
                count += 1
    return count


@kernel
def _forward(links: Records, rescale: float, penalty: float, costs: Array, best_links: Array) -> None:
    for index in range(len(links)):
        link = links[index]
        cost = costs[link.source] + _cost(links, index, rescale, penalty)
        if cost < costs[link.target]:
            costs[link.target] = cost
            best_links[link.target] = index


@kernel
def _backward(links: Records, penalty: float, costs: Array) -> None:
    for index in range(len(links) - 1, -1, -1):
        link = links[index]
        costs[link.source] = min(costs[link.source], costs[link.target] + _cost(links, index, 1.0, penalty))


@helper
def _log_add(a: float, b: float) -> float:
    return b if a == -np.inf else max(a, b) + math.log1p(math.exp(-abs(a - b)))


@kernel
def _forward_backward(
    links: Records, penalty: float, sharpness: float, before: Array, after: Array, through: Array
) -> None:
    for index in range(len(links)):
        link = links[index]
        through[index] = before[link.source] - sharpness * _cost(links, index, 1.0, penalty)
        before[link.target] = _log_add(before[link.target], through[index])
    for index in range(len(links) - 1, -1, -1):
        link = links[index]
        through[index] += after[link.target]
        after[link.source] = _log_add(
            after[link.source], after[link.target] - sharpness * _cost(links, index, 1.0, penalty)
        )


class Lattice(NamedTuple):
    """Visit 0 is the start. A path is an array of indices into `links`."""

    links: Records
    frames: Array  # per visit
    end: int
    best: Array
    cost: float
    weights: Weights
    finished: bool
    searched: int

    @classmethod
    def of(cls, trellis: Trellis, weights: Weights, finished: bool) -> "Lattice":
        """Copy out of the search's buffers the links within the lattice beam of the best path."""
        tally = trellis.tally[0]
        visits = trellis.visits[: tally["visits"]]
        links = trellis.links[: tally["links"]]
        end = int(tally["end"])
        path = np.empty(len(links), np.int64)
        # The visits' `link` field, in place: every `stride`-th integer from its offset.
        best_links = visits.view(np.int32)[visits.dtype.fields["link"][1] // 4 :]
        path = kept = path[: _trace(links, best_links, visits.itemsize // 4, end, path)][::-1]
        if weights.lattice_beam:
            kept = np.empty(len(links), np.int64)
            kept = kept[: _keep_near_best(visits, links, end, weights, np.full(len(visits), np.inf), kept)][::-1]
        chosen = links[kept]
        used = np.sort(chosen["target"])
        used = np.concatenate([[0], used[:1], used[1:][used[1:] != used[:-1]]])  # np.unique would import numpy.ma.
        chosen["source"], chosen["target"] = (
            np.searchsorted(used, chosen["source"]),
            np.searchsorted(used, chosen["target"]),
        )
        end_place = int(np.searchsorted(used, end))
        cost = float(visits["cost"][end])
        return cls(
            chosen,
            visits["frame"][used],
            end_place,
            np.searchsorted(kept, path),
            cost,
            weights,
            finished,
            int(tally["searched"]),
        )

    def retimed(self, times: Array | None) -> "Lattice":
        """With each frame boundary moved to its place in `times`."""
        return self if times is None else self._replace(frames=times[self.frames])

    def with_costs(self, extra: Array, kind: str = "graph") -> "Lattice":
        """With `extra` added to each link's graph or acoustic cost, and the best path found again."""
        links = self.links.copy()
        links[kind] += extra
        changed = self._replace(links=links)
        scale = self.weights.scale
        penalty = self.weights.penalty
        cost = float(changed._from_start(scale, penalty)[0][self.end])
        return changed._replace(best=changed.rescored(scale, penalty), cost=cost)

    def at_scale(self, scale: float) -> "Lattice":
        """With the acoustic costs at another scale, and the best path found again."""
        extra = self.links["acoustic"] * np.float32(scale / self.weights.scale - 1)
        return self._replace(weights=self.weights._replace(scale=scale)).with_costs(extra, "acoustic")

    def only(self, paths: list[Array]) -> "Lattice":
        """These paths side by side, sharing nothing but their ends. The first is taken as the best."""
        links = self.links[np.concatenate(paths)]
        starts = offsets([len(path) for path in paths])
        inner = np.ones(len(links), bool)
        inner[starts[1:] - 1] = False
        frames = np.concatenate([self.frames[:1], self.frames[links["target"][inner]], self.frames[[self.end]]])
        links["target"] = np.where(inner, np.cumsum(inner), len(frames) - 1)
        links["source"] = np.roll(links["target"], 1)
        links["source"][starts[:-1]] = 0
        return self._replace(links=links, frames=frames, end=len(frames) - 1, best=np.arange(starts[1]))

    def words(self, path: Array) -> Array:
        words = self.links["word"][path]
        return np.asarray(words[words != NO_WORD])

    def _from_start(self, scale: float, penalty: float) -> tuple[Array, Array]:
        costs = np.full(len(self.frames), np.inf)
        best_links = np.full(len(self.frames), NONE, np.int32)
        costs[0] = 0
        _forward(self.links, scale / self.weights.scale, float(penalty), costs, best_links)
        return costs, best_links

    def best_costs(self) -> tuple[Array, Array]:
        """From the start to each visit, and from each visit to the end."""
        after = np.full(len(self.frames), np.inf)
        after[self.end] = 0
        _backward(self.links, self.weights.penalty, after)
        return self._from_start(self.weights.scale, self.weights.penalty)[0], after

    def shortfalls(self) -> Array:
        """By how much the best path through each visit loses to the best of all."""
        before, after = self.best_costs()
        return np.asarray(before + after - after[0])

    def rescored(self, scale: float, penalty: float) -> Array:
        """The best path under other weights."""
        path = np.empty(len(self.links), np.int64)
        return path[: _trace(self.links, self._from_start(scale, penalty)[1], 1, self.end, path)][::-1]

    def nbest(self, count: int) -> list[tuple[float, Array]]:
        """The best path of each of the best different word strings, by A* from the end."""
        before = self._from_start(self.weights.scale, self.weights.penalty)[0].tolist()
        incoming = defaultdict(list)
        for index, (source, target, _, _, word, graph, acoustic) in enumerate(self.links.tolist()):
            incoming[target].append((index, source, word, graph + acoustic + self.weights.penalty * (word != NO_WORD)))
        found: list[tuple[float, Array]] = []
        # A step is a link, and the step after it.
        steps = [(NONE, NONE)]
        seen = set()
        queue: list[tuple[float, int, int, float, tuple[int, ...]]] = [(before[self.end], 0, self.end, 0.0, ())]
        while queue and len(found) < count and len(steps) < MOST_EXPANSIONS:
            total, latest_first, visit, rest, words = heapq.heappop(queue)
            if (visit, words) in seen:
                continue
            seen.add((visit, words))
            if visit == 0:
                path = []
                step = -latest_first
                while step:
                    path.append(steps[step][0])
                    step = steps[step][1]
                found.append((total, np.array(path, np.int64)))
            for index, source, word, cost in incoming[visit]:
                steps.append((index, -latest_first))
                longer = words if word == NO_WORD else (word, *words)
                heapq.heappush(queue, (before[source] + cost + rest, 1 - len(steps), source, cost + rest, longer))
        # Homophones tie. The search's own choice stays first.
        others = [item for item in found if not np.array_equal(self.words(item[1]), self.words(self.best))]
        return [(self.cost, self.best), *((max(cost, self.cost), path) for cost, path in others)][:count]

    def posteriors(self, sharpness: float = 1.0) -> Array:
        """Each link's share of all paths' probability."""
        before, after = np.full((2, len(self.frames)), -np.inf)
        before[0] = after[self.end] = 0
        through = np.empty(len(self.links))
        _forward_backward(self.links, self.weights.penalty, float(sharpness), before, after, through)
        return np.asarray(np.exp(through - before[self.end]))
