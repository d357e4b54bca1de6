"""From a path to words, syllables and phones with their times and confidences."""

from collections.abc import Mapping, Sequence

import numpy as np

from dwell.arrays import Array
from dwell.features.mfcc import FeatureOptions
from dwell.graph.search_graph import NO_WORD
from dwell.io.timed import Interval, Result
from dwell.lang.units import SYLLABLE_END, WORD_END, Units
from dwell.models.acoustic import AcousticModel
from dwell.search.lattice import Lattice
from dwell.search.paths import UnitPath

# A word's mark may lie this many frames outside the word.
MARK_SLACK = 15
SHARPNESS = 0.7


def confidences(lattice: Lattice, path: UnitPath, units: Units) -> list[float]:
    """Each word's posterior: the share of all paths that mark the same word at about the same time."""
    marked = lattice.links["word"] != NO_WORD
    shares = lattice.posteriors(SHARPNESS)[marked]
    words = lattice.links["word"][marked]
    frames = lattice.frames[lattice.links["source"][marked]]
    return [
        min(1.0, float(shares[(words == word) & (frames >= start - MARK_SLACK) & (frames <= end + MARK_SLACK)].sum()))
        for word, (_, start, end) in zip(path.words, path.spans(units, WORD_END), strict=False)
    ]


def edge_seconds(edges: Array, frames: int, front_end: FeatureOptions, lag: int = 0) -> Array:
    """Boundaries between the frames of an utterance of `frames` frames."""

    def seconds(frame: float) -> float:
        if not 0 < frame < frames:
            return front_end.duration(frames) if frame else 0.0
        # Near the ends the correction shrinks, so that no interval vanishes.
        return round(front_end.boundary_seconds(min(max(frame - lag, frame / 2), (frame + frames) / 2)), 4)

    return np.array([seconds(frame) for frame in edges.tolist()])


def timed_units(
    path: UnitPath, names: Sequence[str], units: Units, seconds: Mapping[int, float], confidence: Sequence[float] = ()
) -> Result:
    """`seconds` has the time of each of the path's boundaries."""
    result = Result(0.0)
    for index, (word, (_, start, end)) in enumerate(zip(path.words, path.spans(units, WORD_END), strict=False)):
        result.words.append(
            Interval(names[word], seconds[start], seconds[end], round(confidence[index], 4) if confidence else None)
        )
    result.syllables = [
        Interval(name, seconds[start], seconds[end]) for name, start, end in path.spans(units, SYLLABLE_END)
    ]
    for name, start, end in path.spans(units):
        # A whole-syllable model has no phone boundaries, so its phones share the syllable evenly.
        phones = name.split()
        share = (seconds[end] - seconds[start]) / len(name.split())
        edges = [round(seconds[start] + share * index, 4) for index in range(len(phones))] + [seconds[end]]
        result.phones += map(Interval, phones, edges, edges[1:])
    return result


def timed_result(
    path: UnitPath,
    names: Sequence[str],
    model: AcousticModel,
    frames: int,
    offset: int = 0,
    confidence: Sequence[float] = (),
) -> Result:
    """`path` starts at frame `offset` of an utterance of `frames` frames."""
    edges = edge_seconds(path.starts + offset, frames, model.front_end, model.lag)
    result = timed_units(
        path, names, model.units, dict(zip(path.starts.tolist(), edges.tolist(), strict=True)), confidence
    )
    result.duration = model.front_end.duration(frames)
    return result
