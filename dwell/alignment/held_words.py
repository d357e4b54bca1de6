"""A passage's path by the model's own search, with each word held near the place that it was given."""

import itertools
from collections.abc import Sequence

import numpy as np

from dwell.alignment.forced import ForcedAligner
from dwell.alignment.segmentation.passages import runs
from dwell.alignment.segmentation.placing import Placement
from dwell.alignment.windows import end_to_end, one_pause
from dwell.arrays import Array
from dwell.errors import UtteranceError
from dwell.features.streams import Features
from dwell.graph.paths import UnitPath
from dwell.lang.lexicon.units import WORD_END, WORD_START, label_of
from dwell.models.tree import NO_STATE
from dwell.syllables.partition import linear_partition

FURTHEST_SECONDS = 0.12  # That a word's edge may lie from its place.


def path_through(symbols: Sequence[int], starts: Array, forced: ForcedAligner) -> UnitPath:
    """With no search: each unit's states share its frames evenly."""
    labels = label_of(np.array(symbols))
    states = (forced.model.tree.roots[labels] != NO_STATE).sum(axis=1)
    words = np.arange(sum(bool(symbol & WORD_END) for symbol in symbols))
    return UnitPath(np.array(symbols), starts, words, linear_partition(starts, states))


def path_filling(forced: ForcedAligner, features: Features, words: tuple[str, ...]) -> UnitPath:
    """With no pause. If the frames are too few for the states, the units share them evenly."""
    if path := forced.unbroken_path(features, words):
        return path
    symbols = [symbol for word in words for symbol in min(forced.transcripts.spellings(word), key=len)]
    if len(symbols) > len(features):
        raise UtteranceError("a word has fewer frames than phones; check the transcript")
    return path_through(symbols, np.linspace(0, len(features), len(symbols) + 1).astype(int), forced)


def _strays(path: UnitPath, placement: Placement) -> Array:
    """For each word: how many frames the further of its edges lies from its place."""
    firsts = path.starts[:-1][path.symbols & WORD_START > 0]
    lasts = path.starts[1:][path.symbols & WORD_END > 0]
    return np.asarray(np.maximum(np.abs(firsts - placement.firsts), np.abs(lasts - placement.lasts)))


def held_path(
    forced: ForcedAligner, features: Features, words: tuple[str, ...], placement: Placement
) -> tuple[UnitPath, Array]:
    """A word that strays is aligned alone, in its place. Also gives the frames by which each word strayed at first."""
    if not words:
        return one_pause(len(features)), np.zeros(0)
    try:
        path = forced.path(features, words)
        strays = _strays(path, placement)
    except UtteranceError:
        strays = np.full(len(words), len(features))
    is_held = strays > forced.model.clock.frames_in(FURTHEST_SECONDS)
    if not is_held.any() and strays.max() < len(features):
        return path, strays
    if not is_held.any():
        is_held[:] = True

    parts = []
    done = 0  # Words.
    reached = 0  # Frames.
    held = itertools.chain.from_iterable(itertools.starmap(range, runs(is_held)))
    for word in [*held, len(words)]:
        first = int(placement.firsts[word]) if word < len(words) else len(features)
        if first > reached:
            free = placement.of_words(slice(done, word), reached)
            parts.append(held_path(forced, features[reached:first], words[done:word], free)[0])
        if word < len(words):
            reached = int(placement.lasts[word])
            parts.append(path_filling(forced, features[first:reached], words[word : word + 1]))
            done = word + 1
    return end_to_end(parts, len(words)), strays
