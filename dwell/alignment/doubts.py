"""Join an utterance's passages into one result, with scores, and list what a person should check."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.passages import runs
from dwell.arrays import Array
from dwell.features.digital_silence import Gap
from dwell.io.timed import NO_SPEECH, NO_TEXT, POOR_MATCH, Doubt, Interval, Result
from dwell.lang.units import WORD_END
from dwell.models.acoustic import AcousticModel
from dwell.recognition.timing import edge_seconds, timed_units
from dwell.search.paths import UnitPath

HALVING_NATS = 0.5  # A mean excess of this much in a frame halves a score.
# A poor match is under the one, and has an excess over the other.
POOR_SCORE = 0.35
POOR_NATS = 7.0


class Placed(NamedTuple):
    """One aligned passage."""

    path: UnitPath
    words: Array  # Places in the transcript.
    edges: Array  # Of its units, in seconds.
    excess: Array  # per unit, in nats: how much worse it fits than any units would. NaN if that is not known.


class Aligned(NamedTuple):
    result: Result
    places: list[int]  # For each of the result's words, its place in the transcript.
    placed: Sequence[Placed]
    doubted: list[range]  # For each of the result's doubts, the places of its words.
    words: Sequence[str] = ()  # The transcript, with each numeral as it was heard.
    owners: Sequence[int] = ()  # For each of those, its place among the written words.
    gaps: Sequence[Gap] = ()  # Digital silence. The result's times count it, and those in `placed` do not.


def _scored(intervals: list[Interval], excess: Sequence[float], frames: Sequence[int]) -> list[Interval]:
    scores = (round(0.5 ** (max(e, 0) / n / HALVING_NATS), 3) for e, n in zip(excess, frames, strict=True))
    return [
        dataclasses.replace(i, confidence=None if math.isnan(s) else s) for i, s in zip(intervals, scores, strict=True)
    ]


def _add(result: Result, placed: Placed, words: Sequence[str], model: AcousticModel) -> list[float]:
    """Gives each word's excess."""
    path = placed.path
    units = model.units
    seconds = dict(zip(path.starts.tolist(), placed.edges.tolist(), strict=True))
    before = dict(zip(path.starts.tolist(), np.append(0, np.cumsum(placed.excess)).tolist(), strict=True))
    part = timed_units(path, [words[place] for place in placed.words], units, seconds)
    word_spans = [span[1:] for span in path.spans(units, WORD_END)][: len(part.words)]
    phone_spans = [span[1:] for span in path.spans(units) for _ in span[0].split()]
    for whole, own, spans in ((result.phones, part.phones, phone_spans), (result.words, part.words, word_spans)):
        excess = [before[end] - before[start] for start, end in spans]
        whole += _scored(own, excess, [end - start for start, end in spans])
    result.syllables += part.syllables
    return excess


def _doubts(result: Result, places: list[int], count: int, poor: Array) -> Iterator[tuple[str, float, float, range]]:
    unspoken = np.ones(count, bool)
    unspoken[places] = False
    for first, last in runs(unspoken):
        following = int(np.searchsorted(places, first))
        start = result.words[following - 1].end if following else 0.0
        end = result.words[following].start if following < len(places) else result.duration
        yield NO_SPEECH, start, end, range(first, last)
    for first, last in runs(poor):
        yield (
            POOR_MATCH,
            result.words[first].start,
            result.words[last - 1].end,
            range(places[first], places[last - 1] + 1),
        )


def assemble(
    model: AcousticModel,
    words: Sequence[str],
    placed: Sequence[Placed],
    left_out: Sequence[tuple[int, int]],
    frames: int,
    unheard: range,
) -> Aligned:
    """`left_out` are stretches of speech, in frames. `unheard` words are in doubt, whatever their scores."""
    result = Result(model.front_end.duration(frames))
    excess = np.array([value for passage in placed for value in _add(result, passage, words, model)])
    places = [int(place) for passage in placed for place in passage.words[: len(passage.path.words)]]
    low = np.array([word.confidence is not None and word.confidence < POOR_SCORE for word in result.words], bool)
    found = list(_doubts(result, places, len(words), (low & (excess > POOR_NATS)) | np.isin(places, unheard)))
    for stretch in left_out:
        start, end = edge_seconds(np.array(stretch), frames, model.front_end).tolist()
        found.append((NO_TEXT, start, end, range(0)))
    found.sort(key=lambda doubt: doubt[1:3])
    result.doubts = [Doubt(kind, start, end, " ".join(words[n] for n in own)) for kind, start, end, own in found]
    return Aligned(result, places, placed, [own for *_, own in found])
