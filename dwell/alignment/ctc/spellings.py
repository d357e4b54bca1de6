"""Any word in the letters of a pretrained CTC model. One that it has no letter for is still given a place."""

import unicodedata
from collections.abc import Iterator

from anyascii import anyascii

from dwell.alignment.transcripts import Transcripts
from dwell.graph.transcript import Spellings
from dwell.lang.lexicon.entries import TAG
from dwell.lang.lexicon.letters import fold
from dwell.lang.lexicon.units import NOISE_SYMBOL, PLACES


class LetterTranscripts(Transcripts):
    def _symbols(self, text: str) -> Iterator[int]:
        """A letter is tried as it is, without its marks, and in Latin letters. Otherwise it is a wildcard."""
        labels = self.units.labels
        for letter in fold(text):
            forms = (letter, unicodedata.normalize("NFD", letter), anyascii(letter).lower())
            known = next(filter(None, ([each for each in form if each in labels] for form in forms)), [])
            if known:
                yield from (labels[each] * PLACES for each in known)
            elif unicodedata.category(letter)[0] in "LN":
                yield NOISE_SYMBOL

    def spellings(self, word: str) -> Spellings:
        """A numeral that was not read out is spelt as it is pronounced."""
        is_listed = word in self.lexicon and self.lexicon.digraphs is None
        text = "".join(self.lexicon.entries[word][0].phones) if is_listed and any(map(str.isdigit, word)) else word
        symbols = () if TAG.fullmatch(word) else tuple(self._symbols(text))
        return {symbols or (NOISE_SYMBOL,): 1.0}
