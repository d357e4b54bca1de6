"""The share of an utterance's words that may be far from where they are said.

A model that has learned little fits any alignment that it was trained on, so scores cannot show a failure. But under
likelihoods that count for much less, the words of a failed alignment wander off, and those of a sound one stay.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dwell.alignment.segmentation.frame_costs import FrameCostScorer
from dwell.alignment.segmentation.locating import Symbols
from dwell.alignment.segmentation.passages import Passage
from dwell.alignment.segmentation.placing import WordPosteriors
from dwell.arrays import Array
from dwell.features.clock import FrameClock

POWER = 0.1  # Of the likelihoods.
ENOUGH_MINUTES = 2.0  # Of training speech. With less, the power is lower still.
NEAR_SECONDS = 0.5
SHORTEST_SECONDS = 12.0  # In less, no word can go far.
LONGEST_SECONDS = 90.0
LONGEST_GAP_SECONDS = 10.0
MOST_WINDOWS = 8  # That are looked at, in a long recording.

Placed = tuple[Passage, Array]  # With the first frame of each of its words, and the one after its last.


def _windows(placed: Sequence[Placed], clock: FrameClock) -> Iterator[list[Placed]]:
    """A user's correction ends one."""
    window: list[Placed] = []
    for passage, frames in placed:
        if window and (
            passage.fixed
            or passage.last - window[0][0].first > clock.frames_in(LONGEST_SECONDS)
            or passage.first - window[-1][0].last > clock.frames_in(LONGEST_GAP_SECONDS)
        ):
            yield window
            window = []
        window += [] if passage.fixed else [(passage, frames)]
    yield from filter(None, [window])


def misplaced_share(
    placed: Sequence[Placed],
    table: Array,
    pronunciations: Sequence[Sequence[Symbols]],
    scorer: FrameCostScorer,
    trained_minutes: float,
) -> float:
    """Of the words that were placed. `table` has the utterance's frame costs."""
    clock = scorer.model.clock
    power = POWER * min(trained_minutes / ENOUGH_MINUTES, 1) ** 0.5
    windows = list(_windows(placed, clock))
    risks = []
    for window in windows[:: len(windows) // MOST_WINDOWS + 1]:
        first, last = window[0][0].first, window[-1][0].last
        words = np.concatenate([passage.words for passage, _ in window])
        if not len(words) or not SHORTEST_SECONDS <= (last - first) * clock.shift_seconds <= 2 * LONGEST_SECONDS:
            risks += [0.0] * len(words)
            continue
        firsts, lasts = np.concatenate([frames for _, frames in window]).T - first
        found = WordPosteriors(table[first:last], [pronunciations[word] for word in words], scorer)
        risks += found.at(firsts, lasts, power, NEAR_SECONDS).risks.tolist()
    fixed = sum(len(passage.words) for passage, _ in placed if passage.fixed)
    free = sum(len(passage.words) for passage, _ in placed) - fixed
    return float(np.mean(risks)) * free / (free + fixed) if risks else 0.0
