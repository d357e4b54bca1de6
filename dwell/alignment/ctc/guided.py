"""A passage's phones by forward-backward, with each word drawn to the place that a CTC model has given it."""

from collections.abc import Sequence

import numpy as np

from dwell.alignment.ctc.manner_model import STATES
from dwell.alignment.forced import ForcedAligner
from dwell.alignment.forward_backward import Band, Evidence, posteriors
from dwell.alignment.held_words import path_through
from dwell.alignment.segmentation.locating import Symbols
from dwell.alignment.segmentation.placing import Placement
from dwell.arrays import Array
from dwell.errors import UtteranceError
from dwell.features.streams import Features
from dwell.graph.paths import UnitPath
from dwell.graph.word_slots import GapChances, Onward, word_slots
from dwell.lang.lexicon.units import NOISE_LABEL, PAUSE_LABEL, PAUSE_SYMBOL, label_of
from dwell.models.acoustic import AcousticModel
from dwell.recognition.ctc_edges import LikelyEdges

POWER = 0.3  # Of the likelihoods. The models are crude, and neighbouring frames say much the same.
MOST_NATS = 12.0
UNKNOWN_NATS = 0.3  # A phone whose manner is not known may be any sound, at this cost.
MOST_STRAYING_NATS = 20.0
PAUSE_DEVIATION_SECONDS = 0.04  # How far a pause reaches into a word's place.
MOST_PAUSE_NATS = 3.0
_GAPS = GapChances(
    after_word=Onward(filler=0.0, pause=0.1, word=0.9),
    at_either_end=Onward(filler=0.0, pause=0.7, word=0.3),
    after_pause=Onward(filler=0.0, pause=0.0, word=1.0),
)


def _straying_costs(edges: LikelyEdges, frames: int, shift: float) -> Array:
    """Frames by words, and last a pause. Summed over the frames, they are those of a Gaussian on each edge."""
    times = (np.arange(frames)[:, None] + 0.5) * shift
    early = edges.starts - times
    late = times - edges.ends
    outside = np.maximum(early, 0) / edges.start_deviations**2 + np.maximum(late, 0) / edges.end_deviations**2
    inside = np.maximum(-np.maximum(early, late), 0).max(axis=1) / PAUSE_DEVIATION_SECONDS**2
    return np.column_stack(
        [np.minimum(outside * shift, MOST_STRAYING_NATS), np.minimum(inside * shift, MOST_PAUSE_NATS)]
    )


def _evenly(ways: Sequence[Symbols], edges: LikelyEdges, frames: int, forced: ForcedAligner) -> UnitPath:
    """For words that are too quick for their states. Each of their phones gets at least a frame."""
    symbols = [PAUSE_SYMBOL]
    seconds = [0.0]
    for way, start, end in zip(ways, edges.starts, edges.ends, strict=True):
        symbols += [*way, PAUSE_SYMBOL]
        seconds += np.linspace(start, max(start, end), len(way) + 1).tolist()
    least = np.append(0, np.cumsum(np.array(symbols) != PAUSE_SYMBOL))
    if least[-1] > frames:
        raise UtteranceError("a word has fewer frames than phones; check the transcript")
    wanted = np.append(np.rint(np.array(seconds) / forced.model.clock.shift_seconds).astype(int), frames)
    starts = least + np.maximum.accumulate(np.clip(wanted - least, 0, frames - least[-1]))
    has_frames = np.diff(starts) > 0
    return path_through(np.array(symbols)[has_frames].tolist(), np.append(starts[:-1][has_frames], frames), forced)


class _Trellis:
    """Each unit has columns of its own, since its costs depend on its word. The pause is unit 0."""

    def __init__(
        self, pronunciations: Sequence[Sequence[Symbols]], model: AcousticModel, scores: Array, costs: Array
    ) -> None:
        symbols = [PAUSE_SYMBOL]
        words = [len(pronunciations)]
        self._choices: list[list[Array]] = [[] for _ in pronunciations]
        for place, ways in enumerate(pronunciations):
            for way in ways:
                self._choices[place].append(np.arange(STATES * len(symbols), STATES * (len(symbols) + len(way))))
                symbols += way
                words += [place] * len(way)
        self.symbols = np.array(symbols)
        states = ~model.tree.roots[label_of(self.symbols)].ravel()
        graph = word_slots(self._choices, pause=0, filler=0, gaps=_GAPS)
        likelihoods = np.exp(scores[:, states] - costs[:, np.repeat(words, STATES)])
        evidence = Evidence(likelihoods, np.exp(-model.timing[states, 0]), Band.whole(graph, len(scores)))
        medians = posteriors(graph, evidence, classes=np.zeros_like(graph.columns)).medians
        self.columns = graph.columns[np.maximum.accumulate(medians)]  # For each frame.

    def likeliest_ways(self) -> list[int]:
        frames = np.bincount(self.columns, minlength=STATES * len(self.symbols))
        return [int(np.argmax([frames[columns].sum() for columns in ways])) for ways in self._choices]


def guided_path(forced: ForcedAligner, features: Features, words: tuple[str, ...], placement: Placement) -> UnitPath:
    """`forced` has a manner model."""
    model = forced.model
    shift = model.clock.shift_seconds
    lag = model.clock.boundary_seconds(0)
    edges = LikelyEdges.of(placement.firsts * shift - lag, placement.lasts * shift - lag)
    scores = model.scorers[0].log_likelihoods(features.main)
    scores = POWER * np.maximum(scores - scores.max(axis=1, keepdims=True), -MOST_NATS)
    unknown = ~model.tree.roots[NOISE_LABEL]
    scores[:, unknown] = np.delete(scores, ~model.tree.roots[PAUSE_LABEL], axis=1).max(axis=1)[:, None] - UNKNOWN_NATS
    costs = _straying_costs(edges, len(features), shift)

    pronunciations = forced.transcripts.pronunciations(words)
    trellis = _Trellis(pronunciations, model, scores, costs)
    ways = [choices[taken] for choices, taken in zip(pronunciations, trellis.likeliest_ways(), strict=True)]
    if any(len(choices) > 1 for choices in pronunciations):  # The medians may have lain on no one path.
        trellis = _Trellis([[way] for way in ways], model, scores, costs)
    units, states = np.divmod(trellis.columns, STATES)
    if len(np.union1d(units, 0)) < len(trellis.symbols):
        return _evenly(ways, edges, len(features), forced)
    starts = np.flatnonzero(np.diff(units, prepend=-1))
    return UnitPath(trellis.symbols[units[starts]], np.append(starts, len(units)), np.arange(len(words)), states)
