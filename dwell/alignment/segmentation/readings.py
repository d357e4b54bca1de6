"""Let the sound choose among a numeral's readings."""

import itertools
from collections.abc import Iterator, Sequence

from dwell.alignment.segmentation.frame_costs import FrameCostScorer
from dwell.alignment.segmentation.locating import Symbols, locate, pronunciation_taken
from dwell.alignment.transcripts import Transcripts
from dwell.arrays import Array
from dwell.lang.lexicon.transcripts import Reading, WrittenWord
from dwell.lang.lexicon.units import PAUSE_SYMBOL

MOST_PRONUNCIATIONS = 4  # Of one reading. Those of its words multiply.


def _pronunciations(reading: Reading, transcripts: Transcripts) -> Iterator[Symbols]:
    """The ways to say its words as if they were one, with room for a pause between them."""
    for choice in itertools.islice(itertools.product(*map(transcripts.spellings, reading)), MOST_PRONUNCIATIONS):
        yield [symbol for symbols in choice for symbol in (PAUSE_SYMBOL, *symbols)][1:]


def spoken_readings(
    written: Sequence[WrittenWord], table: Array, transcripts: Transcripts, scorer: FrameCostScorer
) -> list[Reading]:
    """One for each written word. `table` has the costs of the recording's frames."""
    chosen = [word.words for word in written]
    if not any(word.other_readings for word in written):
        return chosen
    # For each written word: every pronunciation, and the reading that it is of.
    pronunciations: list[list[Symbols]] = [[] for _ in written]
    readings: list[list[Reading]] = [[] for _ in written]
    for index, word in enumerate(written):
        for reading in (word.words, *word.other_readings):
            for symbols in _pronunciations(reading, transcripts):
                pronunciations[index].append(symbols)
                readings[index].append(reading)
    path = locate(table, pronunciations, scorer)
    for index, word in enumerate(written):
        taken = pronunciation_taken(path, index, pronunciations[index], scorer) if word.other_readings else None
        if taken is not None:
            chosen[index] = readings[index][taken]
    return chosen
