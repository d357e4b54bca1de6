"""Word lattices in the text form of Kaldi's CompactLattice, and the words.txt that numbers their words."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.errors import InputError, excerpt
from dwell.io.files.atomic import write_lines
from dwell.io.files.tables import read_table
from dwell.io.files.text import read_lines

LATTICES = "lat.txt"
WORDS = "words.txt"
SCALE = "acoustic_scale"
EPSILON = 0
_END = -1
_REMEDY = "Decode again with lattices=true"


class WordArc(NamedTuple):
    source: int
    target: int
    word: int  # From 1, or EPSILON.
    graph: float
    acoustic: float  # Not scaled.
    frames: int


# States are numbered in topological order, and arcs are sorted by source. The last state is the only final one.
WordLattice = list[WordArc]


def final_state(lattice: WordLattice) -> int:
    return max((arc.target for arc in lattice), default=0)


def _lines(key: str, lattice: WordLattice) -> Iterator[str]:
    yield f"{key} "
    for source, target, word, graph, acoustic, frames in lattice:
        # Kaldi has a transition's number for each frame, and takes times from how many there are.
        yield f"{source}\t{target}\t{word}\t{graph:.4f},{acoustic:.4f},{'_'.join('1' * frames)}"
    yield f"{final_state(lattice)}\t0,0,\n"


def write_lattices(
    folder: Path, lattices: Iterable[tuple[str, WordLattice]], words: Sequence[str], scale: float
) -> None:
    write_lines(folder / LATTICES, (line for key, lattice in lattices for line in _lines(key, lattice)))
    write_lines(folder / WORDS, (f"{word} {number}" for number, word in enumerate(["<eps>", *words])))
    write_lines(folder / SCALE, [repr(scale)])


def read_words(folder: Path) -> list[str]:
    """Without <eps>."""
    table = read_table(folder / WORDS)
    if list(table.values()) != list(map(str, range(len(table)))):
        raise InputError(folder / WORDS, None, "does not number its words 0, 1, 2 and so on", _REMEDY)
    return list(table)[1:]


def read_scale(folder: Path) -> float:
    try:
        ((_, line),) = read_lines(folder / SCALE)
        if not 0 < (scale := float(line)) < math.inf:
            raise ValueError
    except ValueError:
        raise InputError(folder / SCALE, None, "does not hold one number above 0", _REMEDY) from None
    return scale


def _weighted(source: int, target: int, word: int, weight: str) -> WordArc:
    graph, acoustic, frames = weight.split(",")
    frame_count = len(frames.split("_")) if frames else 0
    arc = WordArc(source, target, word, graph=float(graph), acoustic=float(acoustic), frames=frame_count)
    if not abs(arc.graph) + abs(arc.acoustic) < 1e15:
        raise ValueError
    return arc


def _parse(line: str, words: int) -> WordArc:
    """A final state's weight is an arc to `_END`. Kaldi leaves a weight out if it is nothing."""
    fields = line.split()
    if len(fields) % 2:
        fields.append("0,0,")
    if len(fields) == 2:
        return _weighted(int(fields[0]), _END, EPSILON, fields[1])
    source, target, word, weight = fields
    if not 0 <= int(word) <= words or min(int(source), int(target)) < 0:
        raise ValueError
    return _weighted(int(source), int(target), int(word), weight)


def _closes(arc: WordArc) -> bool:
    return arc.word == EPSILON and not arc.frames


def _with_one_end(arcs: list[WordArc]) -> list[WordArc]:
    """Every path gets the empty arc that ends its sentence, with its final weight on it."""
    finals = [arc for arc in arcs if arc.target == _END]
    inner = [arc for arc in arcs if arc.target != _END]
    if not inner and not any(arc.frames for arc in finals):
        return []
    if len(finals) == 1 and not any(finals[0][3:]):
        end = finals[0].source
        arriving = [arc for arc in inner if arc.target == end]
        if arriving and all(map(_closes, arriving)) and all(arc.source != end for arc in inner):
            return inner
    spare = max(max(arc.source, arc.target) for arc in arcs) + 1
    for number, final in enumerate(finals):
        if final.frames:  # Those are a pause.
            inner.append(final._replace(target=spare + number))
            final = WordArc(spare + number, _END, EPSILON, graph=0.0, acoustic=0.0, frames=0)
        inner.append(final)
    return inner


def _in_order(arcs: list[WordArc], start: int) -> WordLattice:
    """With states numbered as `WordLattice` has them. Raises ValueError for a loop, or a path that leads nowhere."""
    leaving = defaultdict(list)
    waiting = Counter(arc.target for arc in arcs)
    for arc in arcs:
        leaving[arc.source].append(arc.target)
    numbers: dict[int, int] = {}
    ready = [] if waiting[start] else [start]
    while ready:
        state = heapq.heappop(ready)
        numbers[state] = len(numbers)
        for target in leaving.get(state, ()):
            waiting[target] -= 1
            if not waiting[target]:
                heapq.heappush(ready, target)
    if numbers.keys() != {start, *leaving, *waiting} or len(numbers) != len(leaving) + 1:
        raise ValueError
    renumbered = (arc._replace(source=numbers[arc.source], target=numbers[arc.target]) for arc in arcs)
    return sorted(renumbered, key=lambda arc: arc.source)


def _entries(path: Path) -> Iterator[list[tuple[int, str]]]:
    """Each lattice's numbered lines. An empty line ends it, and shows as a gap in the numbers."""
    entry: list[tuple[int, str]] = []
    for number, line in read_lines(path):
        if entry and number > entry[-1][0] + 1:
            yield entry
            entry = []
        entry.append((number, line))
    if entry:
        yield entry


def read_lattices(folder: Path, words: int) -> Iterator[tuple[str, WordLattice]]:
    """As `write_lattices` or Kaldi left them."""
    path = folder / LATTICES
    for (number, key), *lines in _entries(path):
        arcs = []
        for number, line in lines:
            try:
                arcs.append(_parse(line, words))
            except ValueError:
                raise InputError(path, number, f"{excerpt(line)} is no line of a CompactLattice", _REMEDY) from None
        if len(key.split()) > 1 or (arcs and all(arc.target != _END for arc in arcs)):
            raise InputError(path, number, "the lattice is cut short, or has no key", _REMEDY)
        try:
            yield key, _in_order(_with_one_end(arcs), arcs[0].source) if arcs else []
        except ValueError:
            cause = f"the lattice of {excerpt(key)} has a loop, or a path that leads nowhere"
            raise InputError(path, number, cause, _REMEDY) from None
