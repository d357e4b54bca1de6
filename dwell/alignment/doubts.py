"""List what a person should check in an aligned utterance, and weigh each doubt.

A doubt's *weight* is about the number of words that checking it may put right.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.aligned import AlignedPassage, AlignedUtterance
from dwell.alignment.held_words import FURTHEST_SECONDS
from dwell.alignment.segmentation.passages import LEAST_SPEECH_SECONDS, Location, runs
from dwell.arrays import Array
from dwell.features.time_map import TimeMap
from dwell.io.annotations.timed import NO_SPEECH, NO_TEXT, POOR_MATCH, UNSURE_PLACE, Doubt, Interval
from dwell.models.acoustic import AcousticModel

# A poor match has an excess over this in all, and one over that in a second, beyond what is usual around it.
POOR_NATS = 7.0
POOR_NATS_A_SECOND = 75.0
MOST_USUAL_NATS_A_SECOND = 25.0
POOR_WEIGHT = 0.5  # For each word.
NO_TEXT_WEIGHT = 0.5  # For each second.
# A word's place is unsure if the sum of its risk and of these two leads is over LEAST_RISK.
LEAST_RISK = 0.05
STRAY_RISK = 0.3  # For each second, up to one, by which the model's own search would have moved it.
FILLER_RISK = 0.25  # For each second, up to one, of speech in a filler beside it. That may be the word, said again.
FILLER_FADING_SECONDS = 0.3
LEAST_SOUND_SECONDS = 0.1  # A filler with less that is loud is only an unusual pause.
LONGEST_FILLER_SECONDS = 3.0  # More is a sentence of its own.


class _PlacedDoubt(NamedTuple):
    kind: str
    start: float
    end: float
    places: range  # Of its words, in the transcript.
    weight: float


class _Filler(NamedTuple):
    start: float
    end: float
    speech_seconds: float


class _Leads(NamedTuple):
    """For each aligned word."""

    excess: Array
    risks: Array
    earliest: Array  # In seconds: where else it may start and end.
    latest: Array
    is_fixed: Array


def _leads(aligned: AlignedPassage, model: AcousticModel) -> _Leads:
    words = len(aligned.path.words)
    passage = aligned.passage
    leads = _Leads(
        excess=aligned.by_word(aligned.excess, model.units),
        risks=np.zeros(words),
        earliest=np.full(words, np.inf),
        latest=np.zeros(words),
        is_fixed=np.full(words, passage.fixed is not None),
    )
    if not passage.placement:
        return leads
    return leads._replace(
        risks=passage.placement.risks + STRAY_RISK * np.clip(aligned.strays - FURTHEST_SECONDS, 0, 1),
        earliest=((passage.first + passage.placement.earliest) * model.clock.shift_seconds).round(4),
        latest=((passage.first + passage.placement.latest) * model.clock.shift_seconds).round(4),
    )


def _filler_risks(starts: Array, ends: Array, fillers: Sequence[_Filler]) -> Array:
    risks = np.zeros(len(starts))
    for filler in (filler for filler in fillers if filler.end - filler.start < LONGEST_FILLER_SECONDS):
        distances = np.maximum(np.maximum(filler.start - ends, starts - filler.end), 0)
        nearness = np.exp(-np.minimum(distances / FILLER_FADING_SECONDS, 30))
        risks = np.maximum(risks, FILLER_RISK * min(filler.speech_seconds, 1) * nearness)
    return risks


def _are_poor(excess: Array, seconds: Array) -> Array:
    """A weak model, or a bad room, fits no word well."""
    usual = np.clip(np.median(excess / seconds), 0, MOST_USUAL_NATS_A_SECOND) if len(excess) > 2 else 0.0
    return np.asarray(excess - usual * seconds > np.maximum(POOR_NATS, POOR_NATS_A_SECOND * seconds))


def _doubted_words(
    aligned: AlignedUtterance, location: Location, fillers: Sequence[_Filler], model: AcousticModel
) -> Iterator[_PlacedDoubt]:
    words = aligned.result.words
    if not words:
        return
    leads = _Leads(*map(np.concatenate, zip(*(_leads(each, model) for each in aligned.passages), strict=True)))
    starts = np.array([word.start for word in words])
    ends = np.array([word.end for word in words])
    is_poor = _are_poor(leads.excess, np.maximum(ends - starts, 1e-3)) | np.isin(aligned.places, location.doubted_words)
    is_poor &= ~leads.is_fixed
    risks = np.minimum(leads.risks + _filler_risks(starts, ends, fillers), 1)
    is_unsure = (risks > LEAST_RISK) & ~leads.is_fixed
    weights = POOR_WEIGHT * is_poor + risks * is_unsure
    earliest = np.where(is_unsure, np.minimum(leads.earliest, starts), starts)
    latest = np.where(is_unsure, np.maximum(leads.latest, ends), ends)
    for first, last in runs(is_poor | is_unsure):
        yield _PlacedDoubt(
            kind=POOR_MATCH if is_poor[first:last].any() else UNSURE_PLACE,
            start=float(earliest[first:last].min()),
            end=float(latest[first:last].max()),
            places=range(aligned.places[first], aligned.places[last - 1] + 1),
            weight=float(weights[first:last].sum()),
        )


def _unspoken_words(aligned: AlignedUtterance) -> Iterator[_PlacedDoubt]:
    result = aligned.result
    is_unspoken = np.ones(len(aligned.words), bool)
    is_unspoken[aligned.places] = False
    for first, last in runs(is_unspoken):
        following = int(np.searchsorted(aligned.places, first))
        start = result.words[following - 1].end if following else 0.0
        end = result.words[following].start if following < len(aligned.places) else result.duration
        yield _PlacedDoubt(NO_SPEECH, start, end, range(first, last), weight=last - first)


def _between_words(start: float, end: float, edges: Array) -> Interval:
    """`edges` has each word's start and end in turn. They have been moved since the stretch was found."""
    following = 2 * (int(np.searchsorted(edges, (start + end) / 2)) // 2)
    earliest = edges[following - 1] if following else start
    latest = edges[following] if following < len(edges) else end
    return Interval("", float(max(start, earliest)), float(min(end, latest)))


def with_doubts(
    aligned: AlignedUtterance, location: Location, is_speech: Array, model: AcousticModel
) -> AlignedUtterance:
    """Also with the untranscribed stretches. `is_speech` has a value for each frame."""
    result = dataclasses.replace(aligned.result, doubts=[], untranscribed=[])
    word_edges = np.array([(word.start, word.end) for word in result.words]).ravel()
    fillers = []
    doubts = []
    for first, last in location.without_text:
        start, end = TimeMap(len(is_speech), model.clock).seconds(np.array([first, last])).tolist()
        stretch = _between_words(start, end, word_edges)
        speech_seconds = is_speech[first:last].sum() * model.clock.shift_seconds
        if stretch.start < stretch.end and speech_seconds >= LEAST_SOUND_SECONDS:
            result.untranscribed.append(stretch)
            fillers.append(_Filler(stretch.start, stretch.end, speech_seconds))
        if speech_seconds >= LEAST_SPEECH_SECONDS:
            doubts.append(_PlacedDoubt(NO_TEXT, start, end, range(0), NO_TEXT_WEIGHT * speech_seconds))
    aligned = aligned._replace(result=result)
    doubts += [*_unspoken_words(aligned), *_doubted_words(aligned, location, fillers, model)]
    doubts.sort(key=lambda doubt: (doubt.start, doubt.end))
    for kind, start, end, places, weight in doubts:
        words = " ".join(aligned.words[place] for place in places)
        result.doubts.append(Doubt(kind, start, end, words, round(float(weight), 2)))
    return aligned._replace(doubted=[doubt.places for doubt in doubts])
