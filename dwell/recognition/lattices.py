"""From an utterance's searched pieces to one word lattice, as other toolkits read it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.io.kaldi.lattices import WordLattice
from dwell.recognition.pieces import SearchedPiece
from dwell.recognition.recogniser import Recogniser
from dwell.search.word_lattices import favouring, in_sequence, retimed, word_lattice


class SpeltLattice(NamedTuple):
    arcs: WordLattice
    spelt: list[str]  # The words that are numbered past those of the graph.


def _renumbered(lattice: WordLattice, known: int, spelt: Sequence[str], numbers: dict[str, int]) -> WordLattice:
    """`numbers` counts from 1, as the arcs do. It grows by the words that it lacks."""
    new = [numbers.setdefault(word, len(numbers) + 1) for word in spelt]
    return [arc._replace(word=new[arc.word - known - 1]) if arc.word > known else arc for arc in lattice]


def word_lattice_of(recogniser: Recogniser, pieces: Sequence[SearchedPiece], frames: int) -> SpeltLattice:
    """A reader counts a lattice's frames from 0, so each boundary lies on the frame nearest to its time."""
    model = recogniser.model
    known = len(recogniser.words)

    def nearest_frames(edges: Array) -> Array:
        seconds = model.time_map(frames).seconds(edges)
        return np.minimum(np.rint(seconds / model.clock.shift_seconds).astype(int), frames)

    parts = []
    best_words = []
    spelt: list[str] = []
    for piece in pieces:
        lattice = piece.outcome.lattice
        arcs = word_lattice(lattice, recogniser.graph)
        parts.append((piece.first, [arc._replace(word=arc.word + len(spelt) * (arc.word > known)) for arc in arcs]))
        best_words += [word + 1 + len(spelt) * (word >= known) for word in lattice.best_words()]
        spelt += recogniser.labels(lattice, range(known, known + len(lattice.spelt)))
    whole = retimed(in_sequence(parts), nearest_frames)
    return SpeltLattice(favouring(whole, best_words, 1 / recogniser.options.weights.lm_weight), spelt)


def with_one_word_table(lattices: Iterable[SpeltLattice], words: Sequence[str]) -> tuple[list[WordLattice], list[str]]:
    """The graph's `words` keep their numbers."""
    numbers = {word: number for number, word in enumerate(words, 1)}
    return [_renumbered(arcs, len(words), spelt, numbers) for arcs, spelt in lattices], list(numbers)
