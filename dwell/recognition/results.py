"""From an utterance's searched pieces to what a user gets: timed words, the N best strings, and a word lattice."""

import heapq
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from dwell.arrays import Array
from dwell.io.annotations.timed import Alternative, Interval, Result
from dwell.io.kaldi.lattices import WordLattice
from dwell.recognition.pieces import SearchedPiece
from dwell.recognition.recogniser import Recogniser
from dwell.recognition.timing import confidences, edge_seconds, timed_units
from dwell.search.lattice import Lattice
from dwell.search.paths import UnitPath
from dwell.search.word_lattices import favouring, in_sequence, retimed, word_lattice


def _piece_alternatives(recogniser: Recogniser, lattice: Lattice, count: int) -> Iterator[Alternative]:
    for cost, links in lattice.nbest(count):
        path = UnitPath.of(lattice, recogniser.graph, links)
        words = [recogniser.words[word] for word in path.words]
        yield Alternative(words, path.syllables(recogniser.model.units), cost)


def alternatives(recogniser: Recogniser, pieces: Sequence[SearchedPiece], count: int) -> list[Alternative]:
    best = [Alternative(words=[], syllables=[], cost=0.0)]
    for piece in pieces:
        pairs = itertools.product(best, _piece_alternatives(recogniser, piece.outcome.lattice, count))
        best = [
            Alternative(start.words + end.words, start.syllables + end.syllables, round(start.cost + end.cost, 3))
            for start, end in heapq.nsmallest(count, pairs, key=lambda pair: pair[0].cost + pair[1].cost)
        ]
    return best


def result_of(
    recogniser: Recogniser, pieces: Sequence[SearchedPiece], frames: int, nbest: int = 0, timed: bool = True
) -> Result:
    """For an utterance of so many `frames`. Unless `timed`, only the words' labels are filled in."""
    model = recogniser.model
    result = Result(model.clock.duration(frames))
    for piece in pieces:
        lattice = piece.outcome.lattice
        if not timed:
            result.words += (Interval(recogniser.words[word], start=0, end=0) for word in lattice.best_words())
            continue
        path = UnitPath.of(lattice, recogniser.graph)
        edges = edge_seconds(path.starts + piece.first, frames, model.clock, model.lag)
        part = timed_units(path, recogniser.words, model.units, edges, confidences(lattice, path, model))
        result.words += part.words
        result.syllables += part.syllables
        result.phones += part.phones
    if nbest:
        result.nbest = alternatives(recogniser, pieces, nbest)
    return result


def word_lattice_of(recogniser: Recogniser, pieces: Sequence[SearchedPiece], frames: int) -> WordLattice:
    """A reader counts a lattice's frames from 0, so each boundary lies on the frame nearest to its time."""
    model = recogniser.model

    def nearest_frames(edges: Array) -> Array:
        seconds = edge_seconds(edges, frames, model.clock, model.lag)
        return np.minimum(np.rint(seconds / model.clock.shift_seconds).astype(int), frames)

    whole = in_sequence((piece.first, word_lattice(piece.outcome.lattice, recogniser.graph)) for piece in pieces)
    best_words = [word + 1 for piece in pieces for word in piece.outcome.lattice.best_words()]
    return favouring(retimed(whole, nearest_frames), best_words, 1 / recogniser.options.weights.lm_weight)
