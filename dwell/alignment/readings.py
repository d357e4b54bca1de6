"""Let the sound choose among a numeral's readings."""

import itertools
from collections.abc import Iterator, Sequence

from dwell.alignment.locating import Symbols, locate, way_taken
from dwell.alignment.misfits import MisfitScorer
from dwell.alignment.transcripts import Transcripts
from dwell.arrays import Array
from dwell.lang.transcripts import Reading, WrittenWord
from dwell.lang.units import PAUSE_SYMBOL

MOST_WAYS = 4  # Of one reading. Its words' pronunciations multiply.


def _ways(reading: Reading, transcripts: Transcripts) -> Iterator[Symbols]:
    """Its words as if they were one, with room for a pause between them."""
    for choice in itertools.islice(itertools.product(*map(transcripts.spellings, reading)), MOST_WAYS):
        yield [symbol for symbols in choice for symbol in (PAUSE_SYMBOL, *symbols)][1:]


def heard_readings(
    written: Sequence[WrittenWord], table: Array, transcripts: Transcripts, scorer: MisfitScorer
) -> list[Reading]:
    """One for each written word. `table` has the misfits of the recording's frames."""
    readings = [one.words for one in written]
    if not any(one.other_readings for one in written):
        return readings
    choices = [
        [(reading, way) for reading in (one.words, *one.other_readings) for way in _ways(reading, transcripts)]
        for one in written
    ]
    spellings = [[way for _, way in own] for own in choices]
    place = locate(table, spellings, scorer)
    for index, one in enumerate(written):
        if one.other_readings and (taken := way_taken(place, index, spellings[index], scorer)) is not None:
            readings[index], _ = choices[index][taken]
    return readings
