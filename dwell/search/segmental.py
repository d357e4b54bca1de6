"""Segmental search with coarse-to-fine extension, after Tang, Liu, Zhang, Xu and Ding, "One-pass coarse-to-fine
segmental speech decoding algorithm". Equation numbers are theirs.

When a frame boundary (a *point*) has been reached, the arcs that leave its visits become its *entries*, grouped
by unit. Extending from one point to another scores each of those units once, as a whole segment.
"""

import math
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Records, divide_up, floats
from dwell.compiled import helper, kernel
from dwell.graph.search_graph import Graph
from dwell.models.scores import Scores, log_likelihood
from dwell.search.lattice import Lattice
from dwell.search.pruning import HISTOGRAM_BINS, adaptive_beam, widest_beam
from dwell.search.trellis import (
    FINISHED,
    NONE,
    OUT_OF_ROOM,
    UNFINISHED,
    Arrival,
    Trellis,
    Weights,
    arrive,
    begin,
    buffer,
    entry_cost,
    finish,
    follow_empty_arcs,
    new_trellis,
)

ENTRY = np.dtype([("cost", "f8"), ("arc", "i4"), ("visit", "i4"), ("next", "i4")], align=True)
# `hope` is the group's cost at point `checked` if its unit is then only partly heard.
GROUP = np.dtype(
    [("cost", "f8"), ("hope", "f8"), *((name, "i4") for name in ("unit", "entry", "shortest", "longest", "checked"))],
    align=True,
)
# A point's groups run from `first` to `last`, and the units of its best segments from `first_unit` to `last_unit`.
_POINT_FIELDS = ("first", "last", "start", "reached", "first_unit", "last_unit")
POINT = np.dtype([("best", "f8"), ("limit", "f8"), *((name, "i4") for name in _POINT_FIELDS)])
ENTRIES, GROUPS, CANDIDATES, UNITS, MARK = range(5)
FINE_BEAM_SHARE = 0.5  # The fine phase tries only the units whose coarse segments came this close, in beams.
# Lengths further than this from a unit's mean log length, in standard deviations, are not tried.
LENGTH_SPREAD = 4.0
CHECK_EVERY = 3  # Frames between looks at whether a unit that has started is still worth extending.


class CoarseToFine(NamedTuple):
    step: int = 1  # S
    fine_starts: int = 1  # Best local starts refined at each point: 0 is no fine phase, 1 is the paper's.
    max_length: int = 50  # L_ext
    duration_weight: float = 1.0
    penalty: float = 0.0  # -C of Eq. 4


class SegmentSearch(NamedTuple):
    graph: Graph
    scores: Scores
    weights: Weights
    lengths: Array  # tied states x (mean, standard deviation) of log length
    steps: CoarseToFine
    open_end: int
    allowed: Array  # Per coarse point: whether a segment may end there.
    trellis: Trellis
    points: Records
    entries: Records
    groups: Records
    candidates: Records  # Segments that end at the point being worked on; `next` is their start.
    used: Array
    group_of: Array  # Per unit. Never cleared.
    offsets: Array  # lengths x regions: Eq. 1
    starts: Array  # The best local starts being refined.
    histogram: Array
    promising: Array  # The units of each coarse point's best segments.
    marks: Array  # Per unit: `used[MARK]` if the fine phase is to try it now.


@helper
def _take(s: SegmentSearch, kind: int, room: int) -> int:
    if s.used[kind] == room:
        s.trellis.tally[0].full = 1
        return room - 1
    s.used[kind] += 1
    return int(s.used[kind] - 1)


@helper
def _segment_cost(s: SegmentSearch, unit: int, start: int, length: int) -> float:
    """Eq. 2 and 3. Region scores are shared between segments through `log_likelihood`."""
    states = s.graph.states[unit]
    offsets = s.offsets[length]
    total = 0.0
    for region in range(len(states)):
        total += log_likelihood(s.scores, start + offsets[region], states[region])
    mean = s.lengths[states[len(states) // 2], 0]
    spread = s.lengths[states[len(states) // 2], 1]
    log_length = math.log(length)
    duration = 0.5 * ((log_length - mean) / spread) ** 2 + log_length + math.log(spread * math.sqrt(2 * math.pi))
    return float(
        s.weights.scale * (s.steps.penalty + s.steps.duration_weight * duration - total * length / len(states))
    )


@helper
def _unfinished_cost(s: SegmentSearch, unit: int, start: int, length: int) -> float:
    """The best that these frames can cost as the first third, two thirds or whole of a longer segment."""
    states = s.graph.states[unit]
    offsets = s.offsets[length]
    best = -np.inf
    regions = len(states)
    for thirds in range(1, 4):
        total = 0.0
        for sample in range(divide_up(regions, 3)):
            region = min(3 * sample + 1, regions - 1)
            total += log_likelihood(s.scores, start + offsets[region], states[region * thirds // 3])
        best = max(best, total)
    return float(-s.weights.scale * best * length / divide_up(regions, 3))


@helper
def _extend(s: SegmentSearch, start: int, end: int, coarse: bool) -> None:
    """Measure D_end(start) for the units that may start there, and note the segments within the beam."""
    tally = s.trellis.tally[0]
    point = s.points[start]
    length = end - start
    index = point.first
    while index < point.last and 0 < length <= s.steps.max_length:
        group = s.groups[index]
        if coarse and (length > group.longest or group.hope > s.points[group.checked].limit):
            point.last -= 1
            s.groups[index] = s.groups[point.last]  # Dropped for good.
            continue
        index += 1
        if coarse and end >= group.checked + CHECK_EVERY:
            group.hope = group.cost + _unfinished_cost(s, group.unit, start, length)
            group.checked = end
        if not group.shortest <= length <= group.longest or not (coarse or s.marks[group.unit] == s.used[MARK]):
            continue
        tally.searched += 1
        cost = _segment_cost(s, group.unit, start, length)
        tally.cutoff = min(tally.cutoff, group.cost + cost + tally.beam)
        entry = group.entry if group.cost + cost < tally.cutoff else NONE
        while entry != NONE:
            way = s.entries[entry]
            if way.cost + cost < tally.cutoff:
                candidate = s.candidates[_take(s, CANDIDATES, len(s.candidates))]
                candidate.cost = way.cost + cost
                candidate.arc = way.arc
                candidate.visit = way.visit
                candidate.next = start
            entry = way.next


@helper
def _add_entries(s: SegmentSearch, point: int, index: int, limit: float) -> None:
    visit = s.trellis.visits[index]
    for arc_index in range(s.graph.nodes[visit.node].first_unit, s.graph.nodes[visit.node + 1].first):
        arc = s.graph.arcs[arc_index]
        if visit.cost + arc.cost >= limit:
            break
        place = s.group_of[arc.unit]
        if not s.points[point].first <= place < s.used[GROUPS] or s.groups[place].unit != arc.unit:
            s.group_of[arc.unit] = place = _take(s, GROUPS, len(s.groups))
            group = s.groups[place]
            timing = s.lengths[s.graph.states[arc.unit, s.graph.states.shape[1] // 2]]
            group.cost = np.inf
            group.unit = arc.unit
            group.entry = NONE
            group.hope = -np.inf
            group.checked = point
            group.shortest = int(math.exp(timing[0] - LENGTH_SPREAD * timing[1]))
            group.longest = int(math.exp(timing[0] + LENGTH_SPREAD * timing[1])) + s.steps.step
        group = s.groups[place]
        number = _take(s, ENTRIES, len(s.entries))
        entry = s.entries[number]
        entry.cost = visit.cost + entry_cost(arc, s.weights)
        entry.arc = arc_index
        entry.visit = index
        entry.next = group.entry
        group.cost = min(group.cost, entry.cost)
        group.entry = number


@helper
def _reach(s: SegmentSearch, end: int, first_candidate: int) -> None:
    """Eq. 4 and 5, per node: turn the candidates into visits, and the visits into entries."""
    tally = s.trellis.tally[0]
    point = s.points[end]
    candidates = s.candidates[first_candidate : s.used[CANDIDATES]]
    no_history = s.trellis.histories[0]
    point.best = np.inf
    point.reached = 1
    for index in range(len(candidates)):
        if candidates[index].cost < point.best:
            point.best = candidates[index].cost
            point.start = candidates[index].next
    limit = point.best + tally.beam if end < s.scores.frames else np.inf
    if end:
        tally.first_visit = tally.visits
    for index in range(len(candidates)):
        way = candidates[index]
        if way.cost < limit:
            arrival = Arrival(way.visit, way.arc, s.graph.states.shape[1] - 1, end, way.cost, syllables=0)
            arrive(s.graph, s.trellis, s.weights, arrival, no_history)
    s.used[CANDIDATES] = first_candidate
    if 0 < end < s.scores.frames:
        beam = adaptive_beam(s.trellis.visits[tally.first_visit : tally.visits], point.best, s.weights, s.histogram)
        # Counts swing from point to point, so the next cutoff follows this beam only loosely.
        limit = point.best + beam
        tally.beam = max(beam, s.weights.beam)
    follow_empty_arcs(s.graph, s.trellis, s.weights, limit)
    point.first = s.used[GROUPS]
    point.limit = limit
    for index in range(tally.first_visit, tally.visits if end < s.scores.frames else 0):
        _add_entries(s, end, index, limit)
    point.last = s.used[GROUPS]


@helper
def _best_local_starts(s: SegmentSearch) -> int:
    """Eq. 7: the starts of the best coarse segments, best first and all different."""
    for found in range(len(s.starts)):
        least = np.inf
        for index in range(s.used[CANDIDATES]):
            way = s.candidates[index]
            if way.cost < least:
                new = True
                for earlier in range(found):
                    new &= s.starts[earlier] != way.next
                if new:
                    least = way.cost
                    s.starts[found] = way.next
        if least == np.inf:
            return found
    return len(s.starts)


@helper
def _note_promising(s: SegmentSearch, end: int) -> None:
    """From the coarse segments that end here. One that is far behind will not win by moving a frame or two."""
    point = s.points[end]
    limit = s.trellis.tally[0].cutoff - (1 - FINE_BEAM_SHARE) * s.trellis.tally[0].beam
    point.first_unit = s.used[UNITS]
    s.used[MARK] += 1
    for index in range(s.used[CANDIDATES]):
        unit = s.graph.arcs[s.candidates[index].arc].unit
        if s.candidates[index].cost < limit and s.marks[unit] != s.used[MARK]:
            s.marks[unit] = s.used[MARK]
            s.promising[_take(s, UNITS, len(s.promising))] = unit
    point.last_unit = s.used[UNITS]


@helper
def _mark_promising(s: SegmentSearch, end: int) -> None:
    s.used[MARK] += 1
    for index in range(s.points[end].first_unit, s.points[end].last_unit):
        s.marks[s.promising[index]] = s.used[MARK]


@helper
def _refine(s: SegmentSearch, end: int, start: int) -> None:
    """Lines 10 to 18 of Figure 2, for one best local start."""
    step = s.steps.step
    tally = s.trellis.tally[0]
    for near in range(start - step + 1, min(start + step, end) if start else 0):  # Eq. 8
        if near == start:
            continue
        if not s.points[near].reached:  # Fore-point extension, Eq. 11
            cutoff = tally.cutoff
            mark = s.used[CANDIDATES]
            before = s.points[start].start
            tally.cutoff = np.inf
            _mark_promising(s, start)
            for earlier in range(max(before - step + 1, 0), min(before + step, near)):
                _extend(s, earlier, near, False)
            _reach(s, near, mark)
            tally.cutoff = cutoff
        if s.points[near].reached != end + 1:  # Current-point extension, Eq. 10, once per start
            s.points[near].reached = end + 1
            _mark_promising(s, end)
            _extend(s, near, end, False)


@kernel
def _run(s: SegmentSearch) -> int:
    tally = s.trellis.tally[0]
    step = s.steps.step
    frames = s.scores.frames
    begin(s.graph, s.trellis, s.trellis.histories[0])
    tally.beam = widest_beam(s.weights)
    fallback = 0
    for point in range(divide_up(frames, step) + 1):
        end = min(point * step, frames)  # The last step is short, in place of padding.
        if not s.allowed[point]:
            continue
        tally.cutoff = np.inf
        for back in range(1, min(point, s.steps.max_length // step + 1) + 1):  # Coarse phase, Eq. 6
            _extend(s, (point - back) * step, end, True)
        starts = _best_local_starts(s)
        if starts:
            _note_promising(s, end)
        for index in range(starts):
            _refine(s, end, s.starts[index])
        _reach(s, end, 0)
        if starts:
            s.points[end].start = s.starts[0]
        for index in range(tally.first_visit, tally.visits):
            if s.trellis.visits[index].cost <= s.points[end].best:
                fallback = index
        if tally.full:
            return OUT_OF_ROOM
    if not s.open_end and finish(s.graph, s.trellis, frames, 0):
        return OUT_OF_ROOM if tally.full else FINISHED
    tally.end = fallback
    return UNFINISHED


def search_segments(
    graph: Graph,
    scores: Scores,
    weights: Weights,
    lengths: Array,
    steps: CoarseToFine,
    open_end: bool = False,
    times: Array | None = None,
) -> Lattice:
    """With `times`, the starts of merged frames, the coarse phase tries only the points at those."""
    allowed = np.full(divide_up(scores.frames, steps.step) + 1, times is None, np.uint8)
    if times is not None:
        allowed[divide_up(times, steps.step)] = 1
    regions = graph.states.shape[1]
    offsets = (2 * np.arange(regions) + 1) * np.arange(steps.max_length + 1)[:, None] // (2 * regions)
    room = 1 << 22
    while True:
        search = SegmentSearch(
            graph,
            scores,
            weights._replace(keep=1),
            floats(lengths),
            steps,
            open_end,
            allowed,
            new_trellis(graph, room, 1),
            np.zeros(scores.frames + 1, POINT),
            buffer("entries", room, ENTRY),
            buffer("groups", room, GROUP),
            buffer("candidates", room // 4, ENTRY),
            np.zeros(MARK + 1, np.int64),
            buffer("group_of", len(graph.symbols), np.int32),
            offsets,
            np.zeros(steps.fine_starts if steps.step > 1 else 0, np.int64),
            buffer("histogram", HISTOGRAM_BINS + 1, np.int64),
            buffer("promising", room, np.int32),
            np.zeros(len(graph.symbols), np.int32),
        )
        if (status := _run(search)) != OUT_OF_ROOM:
            return Lattice.of(search.trellis, weights, status == FINISHED)
        room *= 2
