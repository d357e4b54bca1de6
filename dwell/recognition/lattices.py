"""From an utterance's searched pieces to one word lattice, as other toolkits read it."""

from collections.abc import Sequence

import numpy as np

from dwell.arrays import Array
from dwell.io.kaldi.lattices import WordLattice
from dwell.recognition.pieces import SearchedPiece
from dwell.recognition.recogniser import Recogniser
from dwell.search.word_lattices import favouring, in_sequence, retimed, word_lattice


def word_lattice_of(recogniser: Recogniser, pieces: Sequence[SearchedPiece], frames: int) -> WordLattice:
    """A reader counts a lattice's frames from 0, so each boundary lies on the frame nearest to its time."""
    model = recogniser.model

    def nearest_frames(edges: Array) -> Array:
        seconds = model.time_map(frames).seconds(edges)
        return np.minimum(np.rint(seconds / model.clock.shift_seconds).astype(int), frames)

    whole = in_sequence((piece.first, word_lattice(piece.outcome.lattice, recogniser.graph)) for piece in pieces)
    best_words = [word + 1 for piece in pieces for word in piece.outcome.lattice.best_words()]
    return favouring(retimed(whole, nearest_frames), best_words, 1 / recogniser.options.weights.lm_weight)
