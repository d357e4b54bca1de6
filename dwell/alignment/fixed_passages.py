"""A word that the user has corrected is a passage of its own, which keeps the user's times exactly."""

import itertools
from collections.abc import Sequence

import numpy as np

from dwell.alignment.aligned import AlignedPassage
from dwell.alignment.corrections import FixedWord, phone_symbols
from dwell.alignment.forced import ForcedAligner
from dwell.alignment.held_words import path_filling, path_through
from dwell.alignment.segmentation.passages import Passage
from dwell.arrays import Array
from dwell.features.streams import Features
from dwell.graph.paths import UnitPath

LEAST_UNIT_SECONDS = 0.001


def fixed_passage(word: FixedWord, places: range, words: Sequence[str], frames: int, forced: ForcedAligner) -> Passage:
    """It has a frame for each unit, even if that takes it over its neighbour's."""
    units = len(phone_symbols(word, forced.transcripts))
    units = units or sum(forced.transcripts.fewest_units(words[place]) for place in places)
    first, last = forced.model.clock.boundary_frames(np.array([word.start, word.end])).tolist()
    first = max(min(first, frames - units), 0)
    return Passage(first, min(max(last, first + units), frames), np.array(places), fixed=word)


def fixed_path(passage: Passage, features: Features, words: tuple[str, ...], forced: ForcedAligner) -> UnitPath:
    assert passage.fixed
    symbols = phone_symbols(passage.fixed, forced.transcripts)
    if not 0 < len(symbols) <= len(features):
        return path_filling(forced, features, words)
    units = np.arange(len(symbols))
    starts = forced.model.clock.boundary_frames(np.array([start for start, _, _ in passage.fixed.phones]))
    spare = np.clip(starts - passage.first - units, 0, len(features) - len(units))  # Each unit keeps a frame.
    spare[0] = 0
    return path_through(symbols, np.append(np.maximum.accumulate(spare) + units, len(features)), forced)


def _between(edges: Array, start: float, end: float) -> Array:
    """With these as its first and last. The others stay, unless they would then lie outside."""
    moved = np.array([start, *edges[1:-1], end])
    if np.diff(moved).min() >= LEAST_UNIT_SECONDS:
        return moved
    moved[1:-1] = np.interp(edges[1:-1], edges[[0, -1]], [start, end]).round(6)
    return moved


def _as_corrected(aligned: AlignedPassage) -> AlignedPassage:
    word = aligned.passage.fixed
    if not word:
        return aligned
    if len(word.phones) == len(aligned.path.symbols):
        return aligned._replace(edges=np.array([*(start for start, _, _ in word.phones), word.end]))
    return aligned._replace(edges=_between(aligned.edges, word.start, word.end))


def with_users_edges(passages: Sequence[AlignedPassage]) -> list[AlignedPassage]:
    """An utterance's passages. One that touches a corrected word meets it exactly."""
    placed = list(map(_as_corrected, passages))
    for number, (before, after) in enumerate(itertools.pairwise([each.passage for each in passages])):
        if before.last < after.first:
            continue
        if before.fixed and not after.fixed:
            edges = placed[number + 1].edges
            placed[number + 1] = placed[number + 1]._replace(edges=_between(edges, before.fixed.end, edges[-1]))
        elif after.fixed and not before.fixed:
            edges = placed[number].edges
            placed[number] = placed[number]._replace(edges=_between(edges, edges[0], after.fixed.start))
    return placed
