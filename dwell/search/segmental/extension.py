"""Segmental search with coarse-to-fine extension, after Tang, Liu, Zhang, Xu and Ding, "One-pass coarse-to-fine
segmental speech decoding algorithm". Equation numbers are theirs.

When a frame boundary (a *point*) has been reached, the arcs that leave its visits become its *entries*, grouped
by unit. Extending from one point to another scores each of those units once, as a whole segment.
"""

import math
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array, Record, Records, divide_up, floats
from dwell.compiled import helper, kernel
from dwell.graph.search_graph import Graph
from dwell.models.scores import Scores, log_likelihood
from dwell.search.lattice import Lattice
from dwell.search.pruning import HISTOGRAM_BINS, Pruning, adaptive_beam, widest_beam
from dwell.search.task import SearchTask
from dwell.search.trellis import (
    FINISHED,
    NONE,
    OUT_OF_ROOM,
    UNFINISHED,
    Arrival,
    Capacity,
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

# `next` is the group's next entry.
ENTRY = np.dtype([("cost", "f8"), ("arc", "i4"), ("visit", "i4"), ("next", "i4")], align=True)
SEGMENT = np.dtype([("cost", "f8"), ("arc", "i4"), ("visit", "i4"), ("start", "i4")], align=True)
GROUP = np.dtype(
    [
        ("cost", "f8"),  # Of its cheapest entry.
        ("unfinished_cost", "f8"),  # At the point `checked`, if its unit goes on past that.
        ("unit", "i4"),
        ("entry", "i4"),
        ("shortest", "i4"),
        ("longest", "i4"),
        ("checked", "i4"),
    ],
    align=True,
)
POINT = np.dtype(
    [
        ("best", "f8"),
        ("limit", "f8"),
        ("first_group", "i4"),
        ("last_group", "i4"),
        ("best_start", "i4"),  # Of the best segment that ends here.
        ("reached", "i4"),  # 0 until it is reached. Then 1, or 1 more than the last point it was refined towards.
        ("first_promising", "i4"),
        ("last_promising", "i4"),
    ]
)
ENTRIES, GROUPS, SEGMENTS, PROMISING, MARK = range(5)  # The counters in `_Search.used`.
FINE_BEAM_SHARE = 0.5  # The fine phase tries only the units whose coarse segments came this close, in beams.
# Lengths further than this from a unit's mean log length, in standard deviations, are not tried.
LENGTH_SPREAD = 4.0
CHECK_EVERY = 3  # Frames between looks at whether a unit that has started is still worth extending.
FIRST_ROOM = 1 << 22


class CoarseToFine(NamedTuple):
    step: int = 1  # S
    fine_starts: int = 1  # Best local starts refined at each point: 0 is no fine phase, 1 is the paper's.
    max_length: int = 50  # L_ext
    duration_weight: float = 1.0
    penalty: float = 0.0  # -C of Eq. 4


class SegmentControls(NamedTuple):
    lengths: Array  # tied states x (mean, standard deviation) of the log length
    steps: CoarseToFine = CoarseToFine()
    merged_starts: Array | None = None  # If given, the coarse phase tries only the points at those frames.
    pooled: Scores | None = None  # If given, regions are scored on these, which have a frame for each coarse step.


class _SegmentSearch(NamedTuple):
    graph: Graph
    scores: Scores
    frames: int
    lengths: Array
    steps: CoarseToFine
    is_open_ended: int
    may_end: Array  # For each coarse point: whether a segment may end there.
    trellis: Trellis
    points: Records
    entries: Records
    groups: Records
    segments: Records  # Those that end at the point being worked on.
    used: Array
    group_of: Array  # For each unit. Never cleared.
    # Eq. 1: a region's row in the scores, from that of the segment's first frame. It has a table of lengths x regions
    # for each place that the first frame can have in its row.
    region_offsets: Array
    local_starts: Array  # The best ones, which are being refined.
    histogram: Array
    promising: Array  # The units of each coarse point's best segments.
    marks: Array  # For each unit: `used[MARK]` if the fine phase is to try it now.


@helper
def _take(search: _SegmentSearch, counter: int, room: int) -> int:
    """The next free place. When there is none the last is reused, and the search is repeated with more room."""
    if search.used[counter] == room:
        search.trellis.tally[0].is_full = 1
        return room - 1
    search.used[counter] += 1
    return int(search.used[counter] - 1)


@helper
def _length_model(search: _SegmentSearch, unit: int) -> tuple[float, float]:
    """The mean and the standard deviation of the log length, which is tied as the unit's middle region is."""
    middle = search.graph.states[unit, search.graph.states.shape[1] // 2]
    return search.lengths[middle, 0], search.lengths[middle, 1]


@helper
def _segment_cost(search: _SegmentSearch, unit: int, start: int, length: int) -> float:
    """Eq. 2 and 3. Region scores are shared between segments through `log_likelihood`."""
    states = search.graph.states[unit]
    first_row, place = divmod(np.uint32(start), np.uint32(len(search.region_offsets)))
    region_offsets = search.region_offsets[place, length]
    total = 0.0
    for region in range(len(states)):
        total += log_likelihood(search.scores, first_row + region_offsets[region], states[region])
    mean, spread = _length_model(search, unit)
    log_length = math.log(length)
    length_cost = 0.5 * ((log_length - mean) / spread) ** 2 + log_length + math.log(spread * math.sqrt(2 * math.pi))
    cost = search.steps.penalty + search.steps.duration_weight * length_cost - total * length / len(states)
    return float(search.trellis.weights.acoustic_scale * cost)


@helper
def _unfinished_cost(search: _SegmentSearch, unit: int, start: int, length: int) -> float:
    """The best that these frames can cost as the first third, two thirds or whole of a longer segment."""
    states = search.graph.states[unit]
    first_row, place = divmod(np.uint32(start), np.uint32(len(search.region_offsets)))
    region_offsets = search.region_offsets[place, length]
    samples = divide_up(len(states), 3)  # Every third region is enough.
    best = -np.inf
    for thirds in range(1, 4):
        total = 0.0
        for sample in range(samples):
            region = min(3 * sample + 1, len(states) - 1)
            total += log_likelihood(search.scores, first_row + region_offsets[region], states[region * thirds // 3])
        best = max(best, total)
    return float(-search.trellis.weights.acoustic_scale * best * length / samples)


@helper
def _note_segments(search: _SegmentSearch, group: Record, start: int, cost: float) -> None:
    """One for each of the group's entries that is within the beam after a segment of this cost."""
    tally = search.trellis.tally[0]
    tally.cutoff = min(tally.cutoff, group.cost + cost + tally.beam)
    index = group.entry if group.cost + cost < tally.cutoff else NONE
    while index != NONE:
        entry = search.entries[index]
        if entry.cost + cost < tally.cutoff:
            segment = search.segments[_take(search, SEGMENTS, len(search.segments))]
            segment.cost = entry.cost + cost
            segment.arc = entry.arc
            segment.visit = entry.visit
            segment.start = start
        index = entry.next


@helper
def _extend(search: _SegmentSearch, start: int, end: int, is_coarse: bool) -> None:
    """Measure D_end(start) for the units that may start there."""
    point = search.points[start]
    length = end - start
    if not 0 < length <= search.steps.max_length:
        return
    index = point.first_group
    while index < point.last_group:
        group = search.groups[index]
        if is_coarse and (length > group.longest or group.unfinished_cost > search.points[group.checked].limit):
            point.last_group -= 1
            search.groups[index] = search.groups[point.last_group]  # Dropped for good.
            continue
        index += 1
        if is_coarse and end >= group.checked + CHECK_EVERY:
            group.unfinished_cost = group.cost + _unfinished_cost(search, group.unit, start, length)
            group.checked = end
        if group.shortest <= length <= group.longest and (is_coarse or search.marks[group.unit] == search.used[MARK]):
            search.trellis.tally[0].searched += 1
            _note_segments(search, group, start, _segment_cost(search, group.unit, start, length))


@helper
def _group_for(search: _SegmentSearch, point: int, unit: int) -> int:
    """The point's group of entries with this unit, which may be new."""
    index = search.group_of[unit]
    if search.points[point].first_group <= index < search.used[GROUPS] and search.groups[index].unit == unit:
        return int(index)
    index = _take(search, GROUPS, len(search.groups))
    search.group_of[unit] = index
    mean, spread = _length_model(search, unit)
    group = search.groups[index]
    group.cost = np.inf
    group.unfinished_cost = -np.inf
    group.unit = unit
    group.entry = NONE
    group.shortest = int(math.exp(mean - LENGTH_SPREAD * spread))
    group.longest = int(math.exp(mean + LENGTH_SPREAD * spread)) + search.steps.step
    group.checked = point
    return index


@helper
def _add_entries(search: _SegmentSearch, point: int, visit_index: int, limit: float) -> None:
    visit = search.trellis.visits[visit_index]
    for arc_index in range(search.graph.nodes[visit.node].first_unit, search.graph.nodes[visit.node + 1].first):
        arc = search.graph.arcs[arc_index]
        if visit.cost + arc.cost >= limit:
            break  # The arcs are sorted by cost.
        group = search.groups[_group_for(search, point, arc.unit)]
        entry_index = _take(search, ENTRIES, len(search.entries))
        entry = search.entries[entry_index]
        entry.cost = visit.cost + entry_cost(arc, search.trellis.weights)
        entry.arc = arc_index
        entry.visit = visit_index
        entry.next = group.entry
        group.entry = entry_index
        group.cost = min(group.cost, entry.cost)


@helper
def _reach(search: _SegmentSearch, end: int, first_segment: int) -> None:
    """Eq. 4 and 5, for each node: turn the segments into visits, and the visits into entries."""
    trellis = search.trellis
    tally = trellis.tally[0]
    is_last = end == search.frames
    segments = search.segments[first_segment : search.used[SEGMENTS]]
    point = search.points[end]
    point.reached = 1
    point.best = np.inf
    for index in range(len(segments)):
        if segments[index].cost < point.best:
            point.best = segments[index].cost
            point.best_start = segments[index].start

    limit = np.inf if is_last else point.best + tally.beam
    if end:
        tally.first_visit = tally.visits
    for index in range(len(segments)):
        segment = segments[index]
        if segment.cost < limit:
            arrival = Arrival(
                source=segment.visit,
                arc=segment.arc,
                state=search.graph.states.shape[1] - 1,
                frame=end,
                cost=segment.cost,
                syllables=0,
            )
            arrive(search.graph, trellis, arrival, trellis.histories[0])  # The history is empty.
    search.used[SEGMENTS] = first_segment

    if end and not is_last:
        visits = trellis.visits[tally.first_visit : tally.visits]
        beam = adaptive_beam(visits, point.best, trellis.pruning, search.histogram)
        limit = point.best + beam
        # Counts swing from point to point, so the next cutoff follows this beam only loosely.
        tally.beam = max(beam, trellis.pruning.beam)
    follow_empty_arcs(search.graph, trellis, limit)
    point.limit = limit
    point.first_group = search.used[GROUPS]
    if not is_last:
        for index in range(tally.first_visit, tally.visits):
            _add_entries(search, end, index, limit)
    point.last_group = search.used[GROUPS]


@helper
def _best_local_starts(search: _SegmentSearch) -> int:
    """Eq. 7: the starts of the best coarse segments, best first and all different. Returns their number."""
    starts = search.local_starts
    for found in range(len(starts)):
        least = np.inf
        for index in range(search.used[SEGMENTS]):
            segment = search.segments[index]
            if segment.cost < least:
                is_new = True
                for earlier in range(found):
                    is_new &= starts[earlier] != segment.start
                if is_new:
                    least = segment.cost
                    starts[found] = segment.start
        if least == np.inf:
            return found
    return len(starts)


@helper
def _note_promising(search: _SegmentSearch, end: int) -> None:
    """From the coarse segments that end here. One that is far behind will not win by moving a frame or two."""
    tally = search.trellis.tally[0]
    limit = tally.cutoff - (1 - FINE_BEAM_SHARE) * tally.beam
    point = search.points[end]
    point.first_promising = search.used[PROMISING]
    search.used[MARK] += 1
    for index in range(search.used[SEGMENTS]):
        unit = search.graph.arcs[search.segments[index].arc].unit
        if search.segments[index].cost < limit and search.marks[unit] != search.used[MARK]:
            search.marks[unit] = search.used[MARK]
            search.promising[_take(search, PROMISING, len(search.promising))] = unit
    point.last_promising = search.used[PROMISING]


@helper
def _mark_promising(search: _SegmentSearch, end: int) -> None:
    search.used[MARK] += 1
    for index in range(search.points[end].first_promising, search.points[end].last_promising):
        search.marks[search.promising[index]] = search.used[MARK]


@helper
def _reach_fine_point(search: _SegmentSearch, point: int, coarse_point: int) -> None:
    """Fore-point extension, Eq. 11: from around the start of the best segment into the coarse point beside it."""
    tally = search.trellis.tally[0]
    step = search.steps.step
    cutoff_so_far = tally.cutoff
    first_segment = search.used[SEGMENTS]
    best_start = search.points[coarse_point].best_start
    tally.cutoff = np.inf
    _mark_promising(search, coarse_point)
    for start in range(max(best_start - step + 1, 0), min(best_start + step, point)):
        _extend(search, start, point, is_coarse=False)
    _reach(search, point, first_segment)
    tally.cutoff = cutoff_so_far


@helper
def _refine(search: _SegmentSearch, end: int, local_start: int) -> None:
    """Lines 10 to 18 of Figure 2, for one best local start."""
    if local_start == 0:
        return
    step = search.steps.step
    for start in range(local_start - step + 1, min(local_start + step, end)):  # Eq. 8
        if start == local_start:
            continue
        if not search.points[start].reached:
            _reach_fine_point(search, start, local_start)
        if search.points[start].reached != end + 1:  # Current-point extension, Eq. 10, once for each start
            search.points[start].reached = end + 1
            _mark_promising(search, end)
            _extend(search, start, end, is_coarse=False)


@kernel
def _run(search: _SegmentSearch) -> int:
    trellis = search.trellis
    tally = trellis.tally[0]
    step = search.steps.step
    frames = search.frames
    begin(search.graph, trellis, trellis.histories[0])
    tally.beam = widest_beam(trellis.pruning)
    best_visit = 0  # Where the path ends if none reaches the end of the graph.
    for point in range(divide_up(frames, step) + 1):
        if not search.may_end[point]:
            continue
        end = min(point * step, frames)  # The last step is short, in place of padding.
        tally.cutoff = np.inf
        for back in range(1, min(point, search.steps.max_length // step + 1) + 1):  # Coarse phase, Eq. 6
            _extend(search, (point - back) * step, end, is_coarse=True)
        starts = _best_local_starts(search)
        if starts:
            _note_promising(search, end)
        for index in range(starts):
            _refine(search, end, search.local_starts[index])
        _reach(search, end, 0)
        if starts:
            search.points[end].best_start = search.local_starts[0]
        for index in range(tally.first_visit, tally.visits):
            if trellis.visits[index].cost <= search.points[end].best:
                best_visit = index
        if tally.is_full:
            return OUT_OF_ROOM
    if not search.is_open_ended and finish(search.graph, trellis, frames, 0):
        return OUT_OF_ROOM if tally.is_full else FINISHED
    tally.end = best_visit
    return UNFINISHED


def extend_segments(task: SearchTask, weights: Weights, pruning: Pruning, controls: SegmentControls) -> Lattice:
    """One search."""
    graph = task.graph
    steps = controls.steps
    may_end = np.full(divide_up(task.scores.frames, steps.step) + 1, controls.merged_starts is None, np.uint8)
    if controls.merged_starts is not None:
        may_end[divide_up(controls.merged_starts, steps.step)] = 1
    regions = graph.states.shape[1]
    region_offsets = (2 * np.arange(regions) + 1) * np.arange(steps.max_length + 1)[:, None] // (2 * regions)
    frames_in_a_row = steps.step if controls.pooled else 1
    region_offsets = (np.arange(frames_in_a_row)[:, None, None] + region_offsets) // frames_in_a_row
    room = FIRST_ROOM
    while True:
        search = _SegmentSearch(
            graph=graph,
            scores=controls.pooled or task.scores,
            frames=task.scores.frames,
            lengths=floats(controls.lengths),
            steps=steps,
            is_open_ended=task.is_open_ended,
            may_end=may_end,
            trellis=new_trellis(graph, weights, pruning, Capacity(links=room, in_a_frame=room)),
            points=np.zeros(task.scores.frames + 1, POINT),
            entries=buffer("entries", room, ENTRY),
            groups=buffer("groups", room, GROUP),
            segments=buffer("segments", room // 4, SEGMENT),
            used=np.zeros(MARK + 1, np.int64),
            group_of=buffer("group_of", len(graph.symbols), np.int32),
            region_offsets=region_offsets,
            local_starts=np.zeros(steps.fine_starts if steps.step > 1 else 0, np.int64),
            histogram=buffer("histogram", HISTOGRAM_BINS + 1, np.int64),
            promising=buffer("promising", room, np.int32),
            marks=np.zeros(len(graph.symbols), np.int32),
        )
        status = _run(search)
        if status != OUT_OF_ROOM:
            return Lattice.of(search.trellis, finished=status == FINISHED)
        room *= 2
