"""Add a user's words to a model's lexicon."""

import dataclasses

from dwell.errors import excerpt, first_few
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.transcripts import Speller
from dwell.lang.lexicon.units import Units

MOST_SHOWN = 20


def usable_part(lexicon: Lexicon, units: Units) -> tuple[Lexicon, list[str]]:
    """The lexicon without the pronunciations that a model has no units for, and a warning for each of those."""
    entries = {}
    warnings = []
    for word, ways in lexicon.entries.items():
        if usable := [way for way in ways if units.spell(way)]:
            entries[word] = usable
        for way in (way for way in ways if way not in usable):
            kind = "syllable" if units.whole_syllables else "phone"
            lacking = first_few(map(repr, units.lacks(way)))
            warnings.append(f"{excerpt(word)} has the {kind} {lacking}, which the model lacks")
    if len(warnings) > MOST_SHOWN:
        warnings[MOST_SHOWN:] = [f"and so have {len(warnings) - MOST_SHOWN} more pronunciations"]
    return dataclasses.replace(lexicon, entries=entries), warnings


def grown(old: Lexicon, new: Lexicon, are_given: bool) -> Lexicon:
    """An old model's lexicon with a new corpus's words. If those `are_given` by the user, they replace old ones."""
    if not are_given:
        speller = Speller(old)
        new = dataclasses.replace(
            new, entries={word: ways for word, ways in new.entries.items() if not speller.find(word)}
        )
    nuclei = old.nuclei | (new.nuclei - old.phones)
    return dataclasses.replace(with_additions(old, new), nuclei=nuclei, digraphs=None if are_given else old.digraphs)


def with_additions(lexicon: Lexicon, additions: Lexicon) -> Lexicon:
    """An added word takes the place of the lexicon's own, in whichever letter case that has it."""
    speller = Speller(lexicon)
    replaced = {speller.find(word) for word in additions.entries}
    entries = {word: ways for word, ways in lexicon.entries.items() if word not in replaced} | additions.entries
    phrases = lexicon.phrases | additions.phrases
    guessed = lexicon.guessed - replaced
    return dataclasses.replace(lexicon, entries=entries, phrases=phrases, guessed=guessed)
