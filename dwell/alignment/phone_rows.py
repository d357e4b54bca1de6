"""A row for each aligned phone, with its place and the duration that SDP predicts for it."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwell.alignment.doubts import Aligned, Placed
from dwell.arrays import Array
from dwell.duration.observations import Observations
from dwell.duration.prediction import predict_syllables
from dwell.duration.statistics import DwellStatistics
from dwell.io.timed import Interval
from dwell.lang.phones import NOISE, split_tone
from dwell.lang.units import PAUSE_SYMBOL, Units, is_speech, label_of

RATE_SECONDS = 1.5  # The local rate counts the syllables this near.


class PhoneRow(NamedTuple):
    word: int  # Among the result's words.
    syllable: str
    syllable_number: int  # In its word, from 1.
    place: str
    rate: float  # Syllables in a second of speech.
    predicted: float | None


def _predicted(placed: Placed, statistics: DwellStatistics, units: Units) -> Iterator[float | None]:
    """Eq. 2 of Wakita and Tsuboka: each unit's share of the time that the passage spends in speech."""
    symbols = placed.path.symbols
    seen = Observations.of([placed.path.codes()], statistics.shape[1])
    seconds = np.zeros(len(symbols))
    if (speech := is_speech(symbols)).any():
        frames = predict_syllables(statistics.prediction, seen, known_length=True)[0]
        seconds[speech] = frames / frames.sum() * np.diff(placed.edges)[speech].sum()
    for symbol, own in zip(symbols.tolist(), seconds.tolist(), strict=True):
        phones = len(units.names[label_of(symbol)].split()) * (symbol != PAUSE_SYMBOL)
        yield from [round(own / phones, 4) if own else None for _ in range(phones)]


def _owners(parts: Sequence[Interval], wholes: Sequence[Interval]) -> Array:
    return np.searchsorted([whole.start for whole in wholes], [(part.start + part.end) / 2 for part in parts]) - 1


def _rates(syllables: Sequence[Interval]) -> Array:
    middles = np.array([(item.start + item.end) / 2 for item in syllables])
    spoken = np.array([item.label != NOISE for item in syllables])
    lengths = np.array([item.end - item.start for item in syllables]) * spoken
    first = np.searchsorted(middles, middles - RATE_SECONDS)
    last = np.searchsorted(middles, middles + RATE_SECONDS)
    counts, seconds = (np.append(0, np.cumsum(values)) for values in (spoken, lengths))
    return np.asarray((counts[last] - counts[first]) / np.maximum(seconds[last] - seconds[first], 1e-3))


def _places(phones: Sequence[str], nuclei: Collection[str]) -> list[str]:
    first = next((index for index, phone in enumerate(phones) if phone in nuclei), None)
    if first is None:
        return [""] * len(phones)
    return ["nucleus" if phone in nuclei else "onset" if n < first else "coda" for n, phone in enumerate(phones)]


def phone_rows(
    aligned: Aligned, statistics: DwellStatistics, units: Units, nuclei: Collection[str]
) -> Iterator[PhoneRow]:
    result = aligned.result
    if not result.words:
        return
    syllables = _owners(result.phones, result.syllables)
    words = _owners(result.syllables, result.words)
    rates = _rates(result.syllables)
    numbers = np.arange(len(words)) - np.searchsorted(words, words) + 1
    members = np.split(
        np.array([phone.label for phone in result.phones], object), np.flatnonzero(np.diff(syllables)) + 1
    )
    nuclei = {*nuclei, *(split_tone(phone)[0] for phone in nuclei if not units.tones)}
    places = (place for phones in members for place in _places(phones.tolist(), nuclei))
    predicted = (seconds for placed in aligned.placed for seconds in _predicted(placed, statistics, units))
    for n, place, seconds in zip(syllables.tolist(), places, predicted, strict=True):
        yield PhoneRow(
            int(words[n]), result.syllables[n].label, int(numbers[n]), place, round(float(rates[n]), 2), seconds
        )
