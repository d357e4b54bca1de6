"""From a path to words, syllables and phones with their times and confidences."""

from collections.abc import Iterator, Sequence

import numpy as np

from dwell.arrays import Array
from dwell.graph.paths import UnitPath
from dwell.graph.search_graph import NO_WORD
from dwell.io.annotations.timed import Interval, Result
from dwell.lang.lexicon.units import SYLLABLE_END, WORD_END, Units
from dwell.models.acoustic import AcousticModel
from dwell.search.lattice import Lattice

MARK_SLACK_SECONDS = 0.15  # A word's mark in the graph may lie this far outside the word.
SHARPNESS = 0.7


def word_posteriors(
    lattice: Lattice,
    path: UnitPath,
    model: AcousticModel,
    sharpness: float = SHARPNESS,
    same_words: Array | None = None,
) -> list[float]:
    """For each word: the share of all paths that mark the same word at about the same time.

    If the graph has a word under several numbers, `same_words` gives one of them for each.
    """
    is_marked = lattice.links["word"] != NO_WORD
    shares = lattice.posteriors(sharpness)[is_marked]
    marks = lattice.links["word"][is_marked]
    words = path.words
    if same_words is not None:
        same_words = np.append(same_words, len(same_words) + np.arange(len(lattice.spelt)))
        marks = same_words[marks]
        words = same_words[words]
    frames = lattice.frames[lattice.links["source"][is_marked]]
    slack = model.clock.frames_in(MARK_SLACK_SECONDS)
    found = []
    for word, span in zip(words, path.spans(model.units, WORD_END), strict=False):
        agrees = (marks == word) & (frames >= span.first - slack) & (frames <= span.last + slack)
        found.append(min(1.0, float(shares[agrees].sum())))
    return found


def _phones_sharing(name: str, start: float, end: float) -> Iterator[Interval]:
    """A whole-syllable model has no phone boundaries, so its phones share the syllable evenly."""
    phones = name.split()
    share = (end - start) / len(phones)
    starts = [round(start + share * index, 4) for index in range(len(phones))]
    return map(Interval, phones, starts, [*starts[1:], end])


def timed_units(
    path: UnitPath, labels: Sequence[str], units: Units, edges: Array, word_confidences: Sequence[float] = ()
) -> Result:
    """`labels` are those of the path's words, and `edges` the times of its `starts`. The duration is left at 0."""
    seconds = dict(zip(path.starts.tolist(), edges.tolist(), strict=True))
    result = Result(duration=0.0)
    for index, (label, span) in enumerate(zip(labels, path.spans(units, WORD_END), strict=False)):
        confidence = round(word_confidences[index], 4) if word_confidences else None
        result.words.append(Interval(label, seconds[span.first], seconds[span.last], confidence))
    for span in path.spans(units, SYLLABLE_END):
        result.syllables.append(Interval(span.name, seconds[span.first], seconds[span.last]))
    for span in path.spans(units):
        result.phones += _phones_sharing(span.name, seconds[span.first], seconds[span.last])
    return result
