"""A transcript's states with no context, and with room for what it leaves out.

Each word has a *slot*: a state for a *filler*, a state for a pause, and then the states of each pronunciation. A filler
is any sound that the transcript lacks, such as "um", a laugh or another person's speech. The last slot has no word.
A state's label is the number of its slot.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.graph.state_graph import Moves, StateGraph

FILLER, PAUSE, GAP_STATES = range(3)  # A state's place in its slot. The word's own states follow.


class Onward(NamedTuple):
    """The chance of each way to go on."""

    filler: float
    pause: float
    word: float


class GapChances(NamedTuple):
    after_word: Onward = Onward(filler=0.01, pause=0.15, word=0.84)
    at_either_end: Onward = Onward(filler=0.01, pause=0.7, word=0.29)  # Before the first word and after the last.
    after_filler: Onward = Onward(filler=0.0, pause=0.5, word=0.5)
    after_pause: Onward = Onward(filler=0.05, pause=0.0, word=0.95)


class SlotPath(NamedTuple):
    """For each frame: the word, or for a gap the word that follows, and the place in that word's slot."""

    words: Array
    places: Array

    @classmethod
    def of(cls, graph: StateGraph, states: Array) -> "SlotPath":
        return cls(graph.labels[states], graph.places[states])

    @property
    def is_word(self) -> Array:
        return np.asarray(self.places >= GAP_STATES)


USUAL_GAPS = GapChances()
_END = -1


def slot_starts(graph: StateGraph) -> Array:
    return np.flatnonzero(graph.places == FILLER)


def _through_gap(slot: int, onward: dict[int, Onward], firsts: Sequence[int]) -> Iterator[tuple[int, int, float]]:
    for source, chances in onward.items():
        ways = [(slot + FILLER, chances.filler), (slot + PAUSE, chances.pause)]
        ways += [(first, chances.word / len(firsts)) for first in firsts]
        yield from ((source, target, -math.log(chance)) for target, chance in ways if chance)


def word_slots(
    words: Sequence[Sequence[Array]], pause: int, filler: int, gaps: GapChances = USUAL_GAPS, blank: int = -1
) -> StateGraph:
    """`words` has the table's columns for each pronunciation. A pause or a `blank` among them may be left out."""
    columns = [pause]
    slots = []
    links = list[tuple[int, int, float]]()
    follows = [False]  # For each state: whether it goes on from the one before it, in one pronunciation.
    ends = [0]
    for number, pronunciations in enumerate([*words, []]):
        slot = len(columns)
        slots.append(slot)
        columns += [filler, pause]
        follows += [False, False]
        onward = dict.fromkeys(ends, gaps.at_either_end if number in (0, len(words)) else gaps.after_word)
        onward |= {slot + FILLER: gaps.after_filler, slot + PAUSE: gaps.after_pause}
        firsts = []
        ends = []
        for states in pronunciations:
            firsts.append(len(columns))
            columns += states.tolist()
            follows += [False] + [True] * (len(states) - 1)
            ends.append(len(columns) - 1)
        links += _through_gap(slot, onward, firsts or [_END])

    sources, targets, costs = np.array(links).T
    ends_here = targets == _END
    finals = np.full(len(columns), np.inf)
    finals[sources[ends_here].astype(int)] = costs[ends_here]
    steps = np.flatnonzero(follows)
    leaps = steps[np.isin(np.array(columns)[steps - 1], (pause, blank)) & np.array(follows)[steps - 1]]
    moves = Moves(
        sources=np.concatenate([sources[~ends_here], steps - 1, leaps - 2]),
        targets=np.concatenate([targets[~ends_here], steps, leaps]),
        costs=np.append(costs[~ends_here], np.zeros(len(steps) + len(leaps))),
    )
    states = np.arange(len(columns))
    labels = np.maximum(np.searchsorted(slots, states, "right") - 1, 0)
    return StateGraph.of(np.array(columns), labels, states - np.array(slots)[labels], finals, moves)
