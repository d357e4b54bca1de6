"""From where a transcript was located to the passages that can be aligned, and what is left over."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.corrections import FixedWord
from dwell.alignment.segmentation.placing import Placement
from dwell.alignment.windows import most_frames_at_once
from dwell.arrays import Array
from dwell.features.clock import FrameClock
from dwell.features.cutting import Lengths, cut_at_pauses
from dwell.graph.word_slots import FILLER, GAP_STATES, SlotPath

LEAST_SPEECH_SECONDS = 0.4  # Less is a breath, a knock, or one syllable that a weak model fits badly.
PASSAGES = Lengths(shortest=3.0, longest=15.0, leeway=3.0)  # That a long one is cut into.
CLIPPED_SECONDS = 0.08
PAUSE_SECONDS = 0.2
MOST_MISRECOGNISED_SECONDS = 1.5
LEAST_FRAMES_PER_STATE = 2


class Passage(NamedTuple):
    first: int
    last: int
    words: Array  # Places in the transcript.
    placement: Placement | None = None  # Its frames count from `first`.
    fixed: FixedWord | None = None  # If it is one word that the user has placed.


def _without_seams(stretches: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for first, last in stretches:
        if joined and joined[-1][1] >= first:
            first, _ = joined.pop()
        joined.append((first, last))
    return joined


class Location(NamedTuple):
    """Where a transcript lies in its audio."""

    passages: Sequence[Passage]
    without_text: Sequence[tuple[int, int]] = ()  # The frames of speech that the transcript lacks.
    doubted_words: Sequence[int] = ()  # These were not found, and are aligned all the same.

    def moved(self, frames: int, words: int) -> "Location":
        return Location(
            passages=[
                passage._replace(first=passage.first + frames, last=passage.last + frames, words=passage.words + words)
                for passage in self.passages
            ],
            without_text=[(first + frames, last + frames) for first, last in self.without_text],
            doubted_words=[place + words for place in self.doubted_words],
        )

    @classmethod
    def joined(cls, parts: Sequence["Location"]) -> "Location":
        return cls(
            passages=[passage for part in parts for passage in part.passages],
            without_text=_without_seams(sorted(frames for part in parts for frames in part.without_text)),
            doubted_words=[place for part in parts for place in part.doubted_words],
        )


def runs(flags: Array) -> list[tuple[int, int]]:
    """Where each run of true flags starts, and the place after it."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _without_clipped_ends(speech_frames: Array, first: int, last: int, clock: FrameClock) -> tuple[int, int]:
    """A moment of speech at either end of a gap, beyond a pause, was clipped from the word beside it."""
    clipped = clock.frames_in(CLIPPED_SECONDS)
    bursts = np.split(speech_frames, np.flatnonzero(np.diff(speech_frames) > clock.frames_in(PAUSE_SECONDS)) + 1)
    inner = [burst for burst in bursts if burst[-1] >= first + clipped and burst[0] < last - clipped]
    return int(inner[0][0]), int(inner[-1][-1]) + 1


def untranscribed(path: SlotPath, is_speech: Array, clock: FrameClock) -> list[tuple[int, int]]:
    found = []
    for first, last in runs(path.places == FILLER):
        speech_frames = first + np.flatnonzero(is_speech[first:last])
        if len(speech_frames) >= clock.frames_in(LEAST_SPEECH_SECONDS):
            found.append(_without_clipped_ends(speech_frames, first, last, clock))
    return found


def misrecognised(
    path: SlotPath, without_text: Sequence[tuple[int, int]], fewest_states: Sequence[int], clock: FrameClock
) -> range:
    """The skipped words, if all that is amiss is a moment of other speech in their place."""
    is_found = np.isin(np.arange(len(fewest_states)), path.words[path.is_word])
    skipped = runs(~is_found)
    if len(skipped) != 1 or len(without_text) != 1:
        return range(0)
    first_word, following_word = skipped[0]
    first, last = without_text[0]
    fewest_frames = LEAST_FRAMES_PER_STATE * sum(fewest_states[first_word:following_word])
    has_their_length = fewest_frames <= last - first <= clock.frames_in(MOST_MISRECOGNISED_SECONDS)
    is_in_their_place = first_word <= path.words[first] <= following_word
    return range(first_word, following_word) if has_their_length and is_in_their_place else range(0)


def _cuts(path: SlotPath, first: int, last: int, clock: FrameClock) -> list[int]:
    """In the middle of the longest pauses, or failing those between two words."""
    if last - first <= most_frames_at_once(clock):
        return [first, last]
    words, places = (values[first:last] for values in path)
    inside_word = (places >= GAP_STATES) & (np.diff(words, prepend=-1) == 0)
    loudness = inside_word.astype(float)
    for start, end in runs(places < GAP_STATES):
        loudness[(start + end) // 2] = start - end
    cuts = [first + start for start, _ in cut_at_pauses(loudness, PASSAGES, clock) if not inside_word[start]]
    return [*cuts, last]


def passages(path: SlotPath, without_text: Sequence[tuple[int, int]], clock: FrameClock) -> list[Passage]:
    edges = [0, *itertools.chain.from_iterable(without_text), len(path.words)]
    found = []
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        for first, last in itertools.pairwise(_cuts(path, start, end, clock)):
            words = np.unique(path.words[first:last][path.places[first:last] >= GAP_STATES])
            if len(words):
                found.append(Passage(first, last, words))
    return found
