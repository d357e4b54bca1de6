"""From a path to words, syllables and phones with their times and confidences."""

from collections.abc import Sequence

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
    shares, words = lattice.posteriors(SHARPNESS)[marked], lattice.links["word"][marked]
    frames = lattice.frames[lattice.links["source"][marked]]
    return [
        min(1.0, float(shares[(words == word) & (frames >= start - MARK_SLACK) & (frames <= end + MARK_SLACK)].sum()))
        for word, (_, start, end) in zip(path.words, path.spans(units, WORD_END), strict=False)
    ]


def timed_result(
    path: UnitPath,
    names: Sequence[str],
    model: AcousticModel,
    frames: int,
    offset: int = 0,
    confidence: Sequence[float] = (),
) -> Result:
    """`path` starts at frame `offset` of an utterance of `frames` frames."""
    units, front_end = model.units, model.front_end
    duration = front_end.duration(frames)

    def seconds(frame: float) -> float:
        frame += offset
        # Near the ends the correction shrinks, so that no interval vanishes.
        frame = min(max(frame - model.lag, frame / 2), (frame + frames) / 2) if 0 < frame < frames else frame
        return 0.0 if frame == 0 else duration if frame == frames else round(front_end.boundary_seconds(frame), 4)

    result = Result(duration)
    for index, (word, (_, start, end)) in enumerate(zip(path.words, path.spans(units, WORD_END), strict=False)):
        result.words.append(
            Interval(names[word], seconds(start), seconds(end), round(confidence[index], 4) if confidence else None)
        )
    result.syllables = [
        Interval(name, seconds(start), seconds(end)) for name, start, end in path.spans(units, SYLLABLE_END)
    ]
    for name, start, end in path.spans(units):
        # A whole-syllable model has no phone boundaries, so its phones share the syllable evenly.
        phones = name.split()
        edges = [seconds(start + (end - start) * index / len(phones)) for index in range(len(phones) + 1)]
        result.phones += map(Interval, phones, edges, edges[1:])
    return result
