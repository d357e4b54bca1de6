"""Read a path through a lattice as units, states and timed words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwell.arrays import Array
from dwell.graph.network import NO_UNIT, NO_WORD, Graph
from dwell.io.timed import Interval, Result
from dwell.lang.units import PAUSE_LABEL, PLACES, SYLLABLE_END, WORD_END, WORD_START, Units
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import encode_units
from dwell.search.lattice import Lattice
from dwell.search.trellis import NONE

# A word's mark may lie this many frames outside the word.
MARK_SLACK = 15
SHARPNESS = 0.7


class Path(NamedTuple):
    symbols: Array
    starts: Array  # each unit's first frame, and the end of the last
    words: Array
    states: Array  # per frame, if the search traced them

    @classmethod
    def of(cls, lattice: Lattice, graph: Graph, path: Array | None = None) -> "Path":
        links = lattice.links[lattice.best if path is None else path]
        words, links = links["word"][links["word"] != NO_WORD], links[links["arc"] != NONE]
        units = graph.arcs["unit"][links["arc"]]
        links, units = links[units != NO_UNIT], units[units != NO_UNIT]
        ends, leaves = lattice.frames[links["target"]], links["state"] == graph.lengths[units] - 1
        starts = np.append(0, ends[leaves])
        states = np.repeat(links["state"], ends - lattice.frames[links["source"]])[: starts[-1]]
        return cls(graph.symbols[units[leaves]], starts, words, states)

    def codes(self) -> Array:
        return encode_units(self.symbols, np.diff(self.starts), self.states)

    def syllables(self, units: Units) -> list[str]:
        return [name for name, _, _ in self.spans(units, SYLLABLE_END)]

    def spans(self, units: Units, closing: int = 0) -> list[tuple[str, int, int]]:
        """Runs of units up to each one that has the `closing` bit, or single units. Pauses are left out."""
        spans, names, first = [], list[str](), 0
        for symbol, start, end in zip(
            self.symbols.tolist(), self.starts.tolist(), self.starts[1:].tolist(), strict=False
        ):
            if symbol // PLACES == PAUSE_LABEL:
                continue
            if not names or symbol & WORD_START:
                names, first = [], start
            names += units.names[symbol // PLACES].split()
            if not closing or symbol & closing:
                spans.append(("_".join(names) if closing else " ".join(names), first, end))
                names = []
        return spans


def confidences(lattice: Lattice, path: Path, units: Units) -> list[float]:
    """Each word's posterior: the share of all paths that mark the same word at about the same time."""
    marked = lattice.links["word"] != NO_WORD
    shares, words = lattice.posteriors(SHARPNESS)[marked], lattice.links["word"][marked]
    frames = lattice.frames[lattice.links["source"][marked]]
    return [
        min(1.0, float(shares[(words == word) & (frames >= start - MARK_SLACK) & (frames <= end + MARK_SLACK)].sum()))
        for word, (_, start, end) in zip(path.words, path.spans(units, WORD_END), strict=False)
    ]


def timed_result(
    path: Path,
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
