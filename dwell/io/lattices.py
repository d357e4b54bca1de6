"""Word lattices in the text form of Kaldi's CompactLattice, and the words.txt that numbers their words."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.errors import InputError, excerpt
from dwell.io.atomic import write_lines
from dwell.io.tables import read_table
from dwell.io.text import read_lines

LATTICES, WORDS, SCALE = "lat.txt", "words.txt", "acoustic_scale"
EPSILON = 0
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


def _arc(fields: list[str], words: int, lattice: WordLattice) -> WordArc:
    source, target, word, weight = fields
    graph, acoustic, frames = weight.split(",")
    arc = WordArc(int(source), int(target), int(word), float(graph), float(acoustic), frames.count("_") + bool(frames))
    in_order = (lattice[-1].source if lattice else 0) <= arc.source < arc.target
    if not (in_order and 0 <= arc.word <= words and abs(arc.graph) + abs(arc.acoustic) < 1e15):
        raise ValueError
    return arc


def _is_connected(lattice: WordLattice) -> bool:
    sources, targets, end = {arc.source for arc in lattice}, {arc.target for arc in lattice}, final_state(lattice)
    return end <= len(lattice) and sources == set(range(end)) and targets == set(range(1, end + 1))


def read_lattices(folder: Path, words: int) -> Iterator[tuple[str, WordLattice]]:
    """As `write_lattices` left them."""
    key, lattice, number = None, WordLattice(), 0
    for number, line in read_lines(path := folder / LATTICES):
        fields = line.split()
        try:
            if key is None:
                (key,), lattice = fields, []
            elif len(fields) > 2:
                lattice.append(_arc(fields, words, lattice))
            elif int(fields[0]) == final_state(lattice) and _is_connected(lattice):
                yield key, lattice
                key = None
            else:
                raise ValueError
        except ValueError:
            raise InputError(path, number, f"{excerpt(line)} is not as Dwell writes a lattice", _REMEDY) from None
    if key is not None:
        raise InputError(path, number, "the file is cut short", _REMEDY)
