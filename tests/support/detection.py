"""Score the separation points and count ranges of MBSDA against reference syllables."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dwell.io.annotations.timed import Interval
from dwell.syllables.detection import DefiniteSegment

TOLERANCE_SECONDS = 0.05


class Detection(NamedTuple):
    """Percentages, but for the first and the last."""

    points: int
    precision: float
    recall: float
    ranges_right: float
    range_width: float  # The mean of the most syllables less the fewest.


def score_detection(
    found: Mapping[str, Sequence[DefiniteSegment]], syllables: Mapping[str, Sequence[Interval]]
) -> Detection:
    """A point is right if it is within 50 ms of a syllable's start or end. An utterance's own ends are not points."""
    right = []
    recalled = []
    in_range = []
    widths = []
    for key, spoken in syllables.items():
        segments = found.get(key, ())
        points = np.array([segment.start for segment in segments[1:]])
        edges = np.array([edge for syllable in spoken for edge in (syllable.start, syllable.end)] or [np.inf])
        right += [np.abs(edges - point).min() <= TOLERANCE_SECONDS + 1e-6 for point in points]
        for before, after in zip(spoken, spoken[1:], strict=False):
            recalled.append(
                (
                    (points >= before.end - TOLERANCE_SECONDS - 1e-6)
                    & (points <= after.start + TOLERANCE_SECONDS + 1e-6)
                ).any()
            )
        owners = np.searchsorted(points, [(syllable.start + syllable.end) / 2 for syllable in spoken])
        in_range += [segment.least <= (owners == index).sum() <= segment.most for index, segment in enumerate(segments)]
        widths += [segment.most - segment.least for segment in segments]
    precision, recall, ranges_right = (
        round(100 * int(sum(hits)) / max(len(hits), 1), 1) for hits in (right, recalled, in_range)
    )
    return Detection(len(right), precision, recall, ranges_right, round(sum(widths) / max(len(widths), 1), 2))
