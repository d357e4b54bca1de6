"""Find again, for the lexicon's words, what the user wrote."""

import difflib
from collections.abc import Sequence
from typing import NamedTuple

from dwell.lang.han import HAN_RUN
from dwell.lang.letters import bare_word
from dwell.lang.transcripts import Speller


class Written(NamedTuple):
    label: str
    place: int  # Words of one place were written as one, such as `26` for `twenty six`.


def written_forms(tokens: Sequence[str], words: Sequence[str], speller: Speller) -> list[Written]:
    """One for each of `words`, which are `tokens` in the lexicon's spelling. Punctuation around a word is dropped."""
    alone, forms = list[str](), list[Written]()
    for token in tokens:
        parts, place = speller.spell([token]), len(alone)
        label = (
            token
            if speller.find(token) or speller.lexicon.is_filler(token)
            else bare_word(token, speller.lexicon.digraphs or {})
        )
        letters = "".join(filter(str.isalnum, label))
        if len(parts) > 1 and HAN_RUN.search(label):  # No spaces say where its words end.
            ends = [sum(map(len, parts[:count])) for count in range(len(parts) + 1)]
            cut = [letters[a:b] for a, b in zip(ends, ends[1:], strict=False)] if ends[-1] == len(letters) else parts
            forms += (Written(part, place + number) for number, part in enumerate(cut))
        else:
            forms += [Written(label or token, place)] * len(parts)
        alone += parts
    if alone == list(words):
        return forms
    # Phrases and tags span several tokens, and pauses are left out.
    found = [Written(word.replace("_", " "), -1 - place) for place, word in enumerate(words)]
    for start, own_start, size in difflib.SequenceMatcher(None, alone, words).get_matching_blocks():
        found[own_start : own_start + size] = forms[start : start + size]
    return found
