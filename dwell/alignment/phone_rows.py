"""A row for each aligned phone, with its place and the duration that SDP predicts for it."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.aligned import AlignedPassage, AlignedUtterance
from dwell.arrays import Array
from dwell.duration.observations import Observations
from dwell.duration.prediction import predict_syllables
from dwell.duration.statistics import DwellStatistics
from dwell.io.annotations.timed import Interval, owners
from dwell.lang.lexicon.phones import NOISE, split_tone
from dwell.lang.lexicon.units import PAUSE_SYMBOL, Units, is_speech, label_of

RATE_SECONDS = 1.5  # The local rate counts the syllables this near.


class PhoneRow(NamedTuple):
    word: int  # Among the result's words.
    syllable: str
    syllable_number: int  # In its word, from 1.
    place: str
    rate: float  # Syllables in a second of speech.
    predicted: float | None


def _predicted(passage: AlignedPassage, statistics: DwellStatistics, units: Units) -> Iterator[float | None]:
    """Eq. 2 of Wakita and Tsuboka: each unit's share of the time that the passage spends in speech."""
    symbols = passage.path.symbols
    is_spoken = is_speech(symbols)
    seconds = np.zeros(len(symbols))
    if is_spoken.any():
        observed = Observations.of([passage.path.codes()], states=statistics.shape[1])
        frames, _ = predict_syllables(statistics.prediction, observed, known_length=True)
        seconds[is_spoken] = frames / frames.sum() * np.diff(passage.edges)[is_spoken].sum()
    for symbol, unit_seconds in zip(symbols.tolist(), seconds.tolist(), strict=True):
        if symbol != PAUSE_SYMBOL:
            phones = len(units.names[label_of(symbol)].split())
            yield from [round(unit_seconds / phones, 4) if unit_seconds else None] * phones


def _rates(syllables: Sequence[Interval]) -> Array:
    middles = np.array([(item.start + item.end) / 2 for item in syllables])
    spoken = np.array([item.label != NOISE for item in syllables])
    lengths = np.array([item.end - item.start for item in syllables]) * spoken
    order = np.argsort(middles, kind="stable")
    first = np.searchsorted(middles[order], middles - RATE_SECONDS)
    last = np.searchsorted(middles[order], middles + RATE_SECONDS)
    counts = np.append(0, np.cumsum(spoken[order]))
    seconds = np.append(0, np.cumsum(lengths[order]))
    return np.asarray((counts[last] - counts[first]) / np.maximum(seconds[last] - seconds[first], 1e-3))


def _places(phones: Sequence[str], nuclei: Collection[str]) -> list[str]:
    first = next((index for index, phone in enumerate(phones) if phone in nuclei), None)
    if first is None:
        return [""] * len(phones)
    margins = ["onset" if index < first else "coda" for index in range(len(phones))]
    return ["nucleus" if phone in nuclei else margin for phone, margin in zip(phones, margins, strict=True)]


def phone_rows(
    aligned: AlignedUtterance, statistics: DwellStatistics | None, units: Units, nuclei: Collection[str]
) -> Iterator[PhoneRow]:
    result = aligned.result
    if not result.words:
        return
    syllable_of_phone = np.array(owners(result.phones, result.syllables))
    word_of_syllable = np.array(owners(result.syllables, result.words))
    number_in_word = np.arange(len(word_of_syllable)) - np.searchsorted(word_of_syllable, word_of_syllable) + 1
    rates = _rates(result.syllables)
    if not units.tones:
        nuclei = {*nuclei, *(split_tone(phone)[0] for phone in nuclei)}
    labels = np.array([phone.label for phone in result.phones], object)
    by_syllable = np.split(labels, np.flatnonzero(np.diff(syllable_of_phone)) + 1)
    places = (place for phones in by_syllable for place in _places(phones.tolist(), nuclei))
    predicted: Iterable[float | None] = [None] * len(result.phones)
    if statistics:
        predicted = (seconds for passage in aligned.passages for seconds in _predicted(passage, statistics, units))
    for syllable, place, seconds in zip(syllable_of_phone.tolist(), places, predicted, strict=True):
        yield PhoneRow(
            word=int(word_of_syllable[syllable]),
            syllable=result.syllables[syllable].label,
            syllable_number=int(number_in_word[syllable]),
            place=place,
            rate=round(float(rates[syllable]), 2),
            predicted=seconds,
        )
