"""Match a language model's words to a lexicon's."""

from typing import NamedTuple

from dwell.io.arpa import NgramModel
from dwell.lang.lexicon import Lexicon
from dwell.lang.pinyin import add_chinese_words
from dwell.lang.transcripts import Speller


class Mismatch(NamedTuple):
    not_in_lexicon: list[str]
    not_in_model: list[str]

    def summary(self) -> list[str]:
        places = ("in the language model but not the lexicon", "in the lexicon but not the language model")
        return [
            f"{len(words)} words are {place}, such as {' '.join(words[:5])}"
            for words, place in zip(self, places, strict=True)
            if words
        ]


def match_vocabulary(model: NgramModel, lexicon: Lexicon) -> Mismatch:
    """Respell the model's words in the lexicon's letter case where that is unambiguous, in place."""
    add_chinese_words(lexicon, model.words)
    speller, listed, renamed = Speller(lexicon), set(model.words), {}
    for word in model.words:
        if (found := speller.find(word)) and found not in listed:
            renamed[word] = found
            listed.add(found)
    if renamed:
        model.orders = [
            {tuple(renamed.get(w, w) for w in ngram): weights for ngram, weights in table.items()}
            for table in model.orders
        ]
    unused = (
        []
        if lexicon.automatic
        else sorted(word for word in lexicon.entries if word not in listed and not lexicon.is_filler(word))
    )
    return Mismatch(sorted(word for word in model.words if word not in lexicon and not lexicon.is_filler(word)), unused)
