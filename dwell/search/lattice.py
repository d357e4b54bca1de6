"""What a search leaves behind, and what is read from it: the best path, N-best lists and posteriors."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Records, offsets
from dwell.compiled import helper, kernel
from dwell.graph.search_graph import NO_WORD
from dwell.search.nbest import best_strings
from dwell.search.trellis import NONE, Trellis, Weights


@helper
def _cost(links: Records, index: int, rescale: float, penalty: float) -> float:
    link = links[index]
    return float(link.graph) + rescale * float(link.acoustic) + (penalty if link.word != NO_WORD else 0.0)


@kernel
def _trace(links: Records, best_links: Array, stride: int, end: int, path: Array) -> int:
    """Fills the `path` from its end. Returns its first place."""
    first = len(path)
    while best_links[end * stride] != NONE:
        first -= 1
        path[first] = best_links[end * stride]
        end = links[path[first]].source
    return first


@kernel
def _keep_near_best(trellis: Trellis, to_end: Array, kept: Array) -> int:
    """Like `_trace`, for the links on all paths within the lattice beam."""
    tally = trellis.tally[0]
    visits = trellis.visits
    limit = visits[tally.end].cost + trellis.pruning.lattice_beam
    to_end[tally.end] = 0.0
    first = len(kept)
    for index in range(tally.links - 1, -1, -1):
        link = trellis.links[index]
        if to_end[link.target] < np.inf:
            rest = _cost(trellis.links, index, 1.0, trellis.weights.word_penalty) + to_end[link.target]
            if visits[link.source].cost + rest <= limit or visits[link.target].link == index:
                to_end[link.source] = min(to_end[link.source], rest)
                first -= 1
                kept[first] = index
    return first


@kernel
def _renumber(links: Records, visits: Records, numbers: Array, frames: Array) -> int:
    """Give new `numbers` to the visits that the links reach, and fill in their `frames`. Returns how many there are."""
    for index in range(len(links)):
        numbers[links[index].target] = NONE
    numbers[0] = frames[0] = 0
    count = 1
    for index in range(len(links)):
        link = links[index]
        if numbers[link.target] == NONE:
            numbers[link.target] = count
            frames[count] = visits[link.target].frame
            count += 1
        link.source = numbers[link.source]
        link.target = numbers[link.target]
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


def _best_path(visits: Records, links: Records, end: int) -> Array:
    # The visits' `link` field, in place: every `stride`-th integer from its offset.
    _, offset = visits.dtype.fields["link"]
    best_links = visits.view(np.int32)[offset // 4 :]
    path = np.empty(len(links), np.int64)
    return path[_trace(links, best_links, visits.itemsize // 4, end, path) :]


def _links_near_best(trellis: Trellis) -> Array:
    tally = trellis.tally[0]
    kept = np.empty(tally["links"], np.int64)
    return kept[_keep_near_best(trellis, np.full(tally["visits"], np.inf), kept) :]


class Lattice(NamedTuple):
    """Visit 0 is the start. A path is an array of indices into `links`."""

    links: Records
    frames: Array  # for each visit
    end: int
    best: Array
    cost: float
    weights: Weights
    beam: float  # No path that loses by more was kept.
    finished: bool = True
    searched: int = 0
    spelt: Sequence[tuple[int, ...]] = ()  # The labels of each word that is numbered past those of the graph.

    @classmethod
    def of(cls, trellis: Trellis, finished: bool) -> "Lattice":
        """Copy out of the search's buffers the links within the lattice beam of the best path."""
        tally = trellis.tally[0]
        visits = trellis.visits[: tally["visits"]]
        links = trellis.links[: tally["links"]]
        end = int(tally["end"])
        best = _best_path(visits, links, end)
        kept = _links_near_best(trellis) if trellis.pruning.lattice_beam else best
        kept_links = links.take(kept)
        numbers = np.empty(len(visits), np.int32)
        frames = np.empty(len(kept) + 1, np.int32)
        count = _renumber(kept_links, visits, numbers, frames)
        return cls(
            links=kept_links,
            frames=frames[:count],
            end=int(numbers[end]),
            best=kept.searchsorted(best),
            cost=float(visits["cost"][end]),
            weights=trellis.weights,
            beam=trellis.pruning.lattice_beam,
            finished=finished,
            searched=int(tally["searched"]),
        )

    def retimed(self, true_frames: Array | None) -> "Lattice":
        """With each frame boundary moved to its place in `true_frames`."""
        return self if true_frames is None else self._replace(frames=true_frames[self.frames])

    def with_moved_frames(self, old: Array, new: Array) -> "Lattice":
        """With these frame boundaries in new places, and the others where they were."""
        places = np.arange(max(self.frames.max(), old.max()) + 1, dtype=self.frames.dtype)
        places[old] = new
        return self.retimed(places)

    def link_lengths(self) -> Array:
        return np.asarray(self.frames[self.links["target"]] - self.frames[self.links["source"]])

    def with_costs(self, extra: Array, kind: str = "graph") -> "Lattice":
        """With `extra` added to each link's graph or acoustic cost, and the best path found again."""
        links = self.links.copy()
        links[kind] += extra
        changed = self._replace(links=links)
        costs, _ = changed._from_start(self.weights)
        return changed._replace(best=changed.best_under(self.weights), cost=float(costs[self.end]))

    def at_scale(self, acoustic_scale: float) -> "Lattice":
        """With the acoustic costs at another scale, and the best path found again."""
        extra = self.links["acoustic"] * np.float32(acoustic_scale / self.weights.acoustic_scale - 1)
        weights = self.weights._replace(acoustic_scale=acoustic_scale)
        return self._replace(weights=weights).with_costs(extra, "acoustic")

    def only(self, paths: list[Array]) -> "Lattice":
        """These paths side by side, sharing nothing but their ends. The first is taken as the best."""
        links = self.links[np.concatenate(paths)]
        starts = offsets([len(path) for path in paths])
        is_inner = np.ones(len(links), bool)
        is_inner[starts[1:] - 1] = False
        frames = np.concatenate([self.frames[:1], self.frames[links["target"][is_inner]], self.frames[[self.end]]])
        end = len(frames) - 1
        links["target"] = np.where(is_inner, np.cumsum(is_inner), end)
        links["source"] = np.roll(links["target"], 1)
        links["source"][starts[:-1]] = 0
        return self._replace(links=links, frames=frames, end=end, best=np.arange(starts[1]))

    def words(self, path: Array) -> Array:
        words = self.links["word"][path]
        return np.asarray(words[words != NO_WORD])

    def best_words(self) -> list[int]:
        return list(self.words(self.best).tolist())

    def _from_start(self, weights: Weights) -> tuple[Array, Array]:
        """For each visit: the cost of the best way there, and that way's last link."""
        costs = np.full(len(self.frames), np.inf)
        costs[0] = 0
        best_links = np.full(len(self.frames), NONE, np.int32)
        rescale = weights.acoustic_scale / self.weights.acoustic_scale
        _forward(self.links, rescale, float(weights.word_penalty), costs, best_links)
        return costs, best_links

    def best_costs(self) -> tuple[Array, Array]:
        """From the start to each visit, and from each visit to the end."""
        before, _ = self._from_start(self.weights)
        after = np.full(len(self.frames), np.inf)
        after[self.end] = 0
        _backward(self.links, self.weights.word_penalty, after)
        return before, after

    def shortfalls(self) -> Array:
        """By how much the best path through each visit loses to the best of all."""
        before, after = self.best_costs()
        return np.asarray(before + after - after[0])

    def best_under(self, weights: Weights) -> Array:
        """The best path under other weights."""
        _, best_links = self._from_start(weights)
        path = np.empty(len(self.links), np.int64)
        return path[_trace(self.links, best_links, 1, self.end, path) :]

    def nbest(self, count: int) -> list[tuple[float, Array]]:
        """The cost and the best path of each of the best different word strings."""
        before, _ = self._from_start(self.weights)
        found = best_strings(self.links, self.end, before.tolist(), self.weights.word_penalty)
        # Homophones tie. The search's own choice stays first.
        best_words = self.best_words()
        others = [
            (max(cost, self.cost), path)
            for cost, path in itertools.islice(found, count)
            if self.words(path).tolist() != best_words
        ]
        return [(self.cost, self.best), *others][:count]

    def posteriors(self, sharpness: float = 1.0) -> Array:
        """Each link's share of all paths' probability."""
        before, after = np.full((2, len(self.frames)), -np.inf)
        before[0] = 0
        after[self.end] = 0
        through = np.empty(len(self.links))
        _forward_backward(self.links, self.weights.word_penalty, float(sharpness), before, after, through)
        return np.asarray(np.exp(through - before[self.end]))
